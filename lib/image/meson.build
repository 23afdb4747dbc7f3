lib_sources += files(
  'dispatch.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'memory.cpp',
  'noise.cpp',
  'nv12.cpp',
  'workers.cpp',
)
