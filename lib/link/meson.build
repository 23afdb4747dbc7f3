# The page has these too.
link_receiver_sources = files(
  'jitter_buffer.cpp',
  'link_receiver.cpp',
  'wire/fec.cpp',
  'wire/rtcp.cpp',
  'wire/rtp.cpp',
)
lib_sources += link_receiver_sources + files(
  'arrivals.cpp',
  'congestion.cpp',
  'link_sender.cpp',
  'link_sender_wish.cpp',
  'rate_follower.cpp',
)
