lib_sources += files(
  'dispatch.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'workers.cpp',
)
