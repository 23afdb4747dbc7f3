lib_sources += files(
  'access_unit.cpp',
  'side_data.cpp',
)
