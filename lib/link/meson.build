lib_sources += files(
  'assembler.cpp',
  'congestion.cpp',
  'link_receiver.cpp',
  'link_sender.cpp',
  'parity.cpp',
  'rate_follower.cpp',
  'rtcp.cpp',
  'rtp.cpp',
)
