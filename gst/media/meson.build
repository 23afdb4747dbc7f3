io_sources += files(
  'camera.cpp',
  'capture.cpp',
  'looper.cpp',
  'mends.cpp',
  'mvdpace.cpp',
  'mvdread.cpp',
  'mvdretime.cpp',
  'mvdspeaker.cpp',
  'mvdsteady.cpp',
  'pipe_feed.cpp',
)
