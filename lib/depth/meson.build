lib_sources += files(
  'packer.cpp',
  'units.cpp',
)
