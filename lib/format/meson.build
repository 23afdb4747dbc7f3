lib_sources += files(
  'access_unit.cpp',
  'depth_notes.cpp',
  'mending.cpp',
  'side_data.cpp',
)
