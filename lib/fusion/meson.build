lib_sources += files(
  'fusion.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'methods.cpp',
  'originals.cpp',
  'paper.cpp',
  'solver.cpp',
  'statistics.cpp',
  'weight_set.cpp',
  'weights.cpp',
  'wiener.cpp',
)
