image_width: 320
image_height: 240
camera_name: right
camera_matrix:
  rows: 3
  cols: 3
  data: [303.5, 0.0, 157.75, 0.0, 304.5, 123.5, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.19, 0.05, -0.001, 0.001, 0.0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [0.999704992, -0.0124963124, 0.0208271873, 0.0123681881, 0.999903857, 0.00626928513, -0.0209035279, -0.00600984107, 0.999763434]
projection_matrix:
  rows: 3
  cols: 4
  data: [303.0, 0.0, 154.85305, -36.3707297, 0.0, 303.0, 121.21384, 0.0, 0.0, 0.0, 1.0, 0.0]
