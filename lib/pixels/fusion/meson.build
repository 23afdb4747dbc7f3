lib_sources += files(
  'display.cpp',
  'fusion.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'learned.cpp',
  'methods.cpp',
  'paper.cpp',
  'weight_set.cpp',
  'weights.cpp',
  'wfip.cpp',
  'wfip_estimate.cpp',
  'wiener.cpp',
)
