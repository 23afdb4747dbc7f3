lib_sources += files(
  'jitter_buffer.cpp',
  'congestion.cpp',
  'link_receiver.cpp',
  'link_sender.cpp',
  'wire/fec.cpp',
  'rate_follower.cpp',
  'wire/rtcp.cpp',
  'wire/rtp.cpp',
)
