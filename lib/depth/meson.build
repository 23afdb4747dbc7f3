lib_sources += files(
  'cleaner.cpp',
  'cross_view.cpp',
  'estimator.cpp',
  'fields.cpp',
  'kernels_plain.cpp',
  'kernels_simd.cpp',
  'packer.cpp',
  'restorer.cpp',
  'speckles.cpp',
  'units.cpp',
  'unpacker.cpp',
  'upsampler.cpp',
)
