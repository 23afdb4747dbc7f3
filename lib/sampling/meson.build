lib_sources += files(
  'arrangement.cpp',
  'format.cpp',
  'resample.cpp',
  'tiling.cpp',
)
