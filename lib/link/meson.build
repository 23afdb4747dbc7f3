# The page has these too.
link_receiver_sources = files(
  'control/control_guest.cpp',
  'control/control_packet.cpp',
  'control/message_channel.cpp',
  'control/pose.cpp',
  'jitter_buffer.cpp',
  'link_receiver.cpp',
  'wire/fec.cpp',
  'wire/rtcp.cpp',
  'wire/rtp.cpp',
)
lib_sources += link_receiver_sources + files(
  'arrivals.cpp',
  'congestion.cpp',
  'control/control_host.cpp',
  'link_sender.cpp',
  'link_sender_wish.cpp',
  'rate_follower.cpp',
)
