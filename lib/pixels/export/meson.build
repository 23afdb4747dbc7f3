lib_sources += files(
  'cloud.cpp',
  'depth_image.cpp',
  'painter.cpp',
)
