lib_sources += files(
  'access_unit.cpp',
  'attachments.cpp',
  'depth_notes.cpp',
  'mending.cpp',
  'sealed.cpp',
  'side_data.cpp',
)
