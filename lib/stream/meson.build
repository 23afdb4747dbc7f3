lib_sources += files(
  'access_unit.cpp',
  'nal.cpp',
  'side_data.cpp',
)
