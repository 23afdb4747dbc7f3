lib_sources += files(
  'avc.cpp',
  'nal.cpp',
)
