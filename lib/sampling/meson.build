lib_sources += files(
  'arrangement.cpp',
  'format.cpp',
  'packer.cpp',
  'resample.cpp',
)
