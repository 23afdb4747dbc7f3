image_width: 320
image_height: 240
camera_name: left
camera_matrix:
  rows: 3
  cols: 3
  data: [300.5, 0.0, 161.25, 0.0, 301.5, 118.5, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.21, 0.06, 0.001, -0.002, 0.0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [0.999625047, -0.0273608465, 0.00107176364, 0.0273669119, 0.999606685, -0.00612592341, -0.000903731651, 0.00615295734, 0.999980662]
projection_matrix:
  rows: 3
  cols: 4
  data: [303.0, 0.0, 154.85305, 0.0, 0.0, 303.0, 121.21384, 0.0, 0.0, 0.0, 1.0, 0.0]
