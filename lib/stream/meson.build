lib_sources += files(
  'access_unit.cpp',
  'avc.cpp',
  'nal.cpp',
  'side_data.cpp',
)
