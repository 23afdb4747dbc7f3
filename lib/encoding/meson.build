lib_sources += files(
  'modules.cpp',
)
