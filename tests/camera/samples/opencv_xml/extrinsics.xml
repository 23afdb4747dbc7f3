<?xml version="1.0"?>
<opencv_storage>
<R type_id="opencv-matrix">
  <rows>3</rows>
  <cols>3</cols>
  <dt>d</dt>
  <data>
    9.9968752000000005e-01 -1.5118070000000001e-02
    -1.9907443000000000e-02 1.4878084999999999e-02
    9.9981551199999996e-01 -1.2148452000000001e-02
    2.0087430999999999e-02 1.1848472000000001e-02 9.9972801700000002e-01</data></R>
<T type_id="opencv-matrix">
  <rows>3</rows>
  <cols>1</cols>
  <dt>d</dt>
  <data>
    -1.2000000000000000e-01 1.5000000000000000e-03
    -2.5000000000000001e-03</data></T>
</opencv_storage>
