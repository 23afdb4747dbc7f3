lib_sources += files(
  'grades.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'warp.cpp',
)
