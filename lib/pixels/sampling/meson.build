lib_sources += files(
  'arrangement.cpp',
  'format.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'recolour.cpp',
  'resample.cpp',
  'rgb.cpp',
  'scaler.cpp',
  'tiling.cpp',
)
