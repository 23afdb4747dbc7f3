lib_sources += files(
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'warp.cpp',
)
