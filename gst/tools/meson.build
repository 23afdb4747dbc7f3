plugin_sources += files(
  'mvdrawenc.cpp',
  'mvdtestsrc.cpp',
  'mvdtimes.cpp',
)
