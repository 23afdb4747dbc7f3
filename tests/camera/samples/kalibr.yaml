cam0:
  camera_model: pinhole
  distortion_coeffs: [-0.21, 0.06, 0.001, -0.002]
  distortion_model: radtan
  intrinsics: [300.5, 301.5, 161.25, 118.5]
  resolution: [320, 240]
cam1:
  T_cn_cnm1:
  - [0.99968752, -0.01511807, -0.019907443, -0.12]
  - [0.014878085, 0.999815512, -0.012148452, 0.0015]
  - [0.020087431, 0.011848472, 0.999728017, -0.0025]
  - [0.0, 0.0, 0.0, 1.0]
  camera_model: pinhole
  distortion_coeffs: [-0.19, 0.05, -0.001, 0.001]
  distortion_model: radtan
  intrinsics: [303.5, 304.5, 157.75, 123.5]
  resolution: [320, 240]
