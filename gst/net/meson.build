plugin_sources += files(
  'web/mvdtwcc.cpp',
)
subdir('rtp')
