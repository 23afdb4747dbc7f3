lib_sources += files(
  'estimator.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'matcher.cpp',
  'rectification.cpp',
  'stretch.cpp',
  'vertical_offset.cpp',
)
