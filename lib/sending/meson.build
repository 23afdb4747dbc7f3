lib_sources += files(
  'feedback.cpp',
  'fitter.cpp',
  'marker.cpp',
  'packer.cpp',
  'pairer.cpp',
)
