lib_sources += files(
  'scene.cpp',
  'texture.cpp',
)
