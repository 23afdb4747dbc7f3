io_sources += files(
  'mvdpace.cpp',
  'mvdread.cpp',
  'mvdretime.cpp',
  'mvdspeaker.cpp',
  'mvdsteady.cpp',
)
