lib_sources += files(
  'arrangement.cpp',
  'format.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'resample.cpp',
  'scaler.cpp',
  'tiling.cpp',
)
