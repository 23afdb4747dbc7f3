plugin_sources += files(
  'cipher.cpp',
  'link_bin.cpp',
  'listener.cpp',
  'mvdrtpsink.cpp',
  'mvdrtpsrc.cpp',
  'outlet.cpp',
  'socket.cpp',
)
