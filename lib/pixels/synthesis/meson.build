lib_sources += files(
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'pair_disparity.cpp',
  'quilt.cpp',
  'renderer.cpp',
  'synthesizer.cpp',
)
