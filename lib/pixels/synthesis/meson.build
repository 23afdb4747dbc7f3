lib_sources += files(
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'renderer.cpp',
  'synthesizer.cpp',
)
