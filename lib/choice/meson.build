lib_sources += files(
  'chooser.cpp',
  'rectification.cpp',
)
