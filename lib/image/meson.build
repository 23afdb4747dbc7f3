lib_sources += files(
  'dispatch.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'memory.cpp',
  'workers.cpp',
)
