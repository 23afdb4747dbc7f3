lib_sources += files(
  'access_unit.cpp',
  'avc.cpp',
  'mending.cpp',
  'nal.cpp',
  'side_data.cpp',
)
