lib_sources += files(
  'chooser.cpp',
  'patches.cpp',
  'spectrum.cpp',
)
