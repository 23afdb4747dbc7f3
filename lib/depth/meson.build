lib_sources += files(
  'cleaner.cpp',
  'cross_view.cpp',
  'fields.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'packer.cpp',
  'restorer.cpp',
  'units.cpp',
  'unpacker.cpp',
  'upsampler.cpp',
)
