<?xml version="1.0"?>
<opencv_storage>
<cameraMatrixL type_id="opencv-matrix">
  <rows>3</rows>
  <cols>3</cols>
  <dt>d</dt>
  <data>
    3.0050000000000000e+02 0. 1.6125000000000000e+02 0.
    3.0150000000000000e+02 1.1850000000000000e+02 0. 0. 1.</data></cameraMatrixL>
<distCoeffsL type_id="opencv-matrix">
  <rows>1</rows>
  <cols>5</cols>
  <dt>d</dt>
  <data>
    -2.0999999999999999e-01 5.9999999999999998e-02
    1.0000000000000000e-03 -2.0000000000000000e-03 0.</data></distCoeffsL>
<cameraMatrixR type_id="opencv-matrix">
  <rows>3</rows>
  <cols>3</cols>
  <dt>d</dt>
  <data>
    3.0350000000000000e+02 0. 1.5775000000000000e+02 0.
    3.0450000000000000e+02 1.2350000000000000e+02 0. 0. 1.</data></cameraMatrixR>
<distCoeffsR type_id="opencv-matrix">
  <rows>1</rows>
  <cols>5</cols>
  <dt>d</dt>
  <data>
    -1.9000000000000000e-01 5.0000000000000003e-02
    -1.0000000000000000e-03 1.0000000000000000e-03 0.</data></distCoeffsR>
</opencv_storage>
