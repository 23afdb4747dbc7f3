lib_sources += files(
  'access_unit.cpp',
  'avc.cpp',
  'depth_notes.cpp',
  'mending.cpp',
  'nal.cpp',
  'side_data.cpp',
)
