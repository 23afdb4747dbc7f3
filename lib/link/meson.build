lib_sources += files(
  'assembler.cpp',
  'congestion.cpp',
  'link_receiver.cpp',
  'link_sender.cpp',
  'wire/parity.cpp',
  'rate_follower.cpp',
  'wire/rtcp.cpp',
  'wire/rtp.cpp',
)
