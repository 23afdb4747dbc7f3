// Session descriptions (RFC 8866) of an RTP link.
#pragma once

#include <gst/sdp/sdp.h>

#include <span>

#include "codec/traits.h"
#include "net/uri.h"

namespace mvd::gst {

/// Parity goes four ports above the video.
constexpr int kMostRtpPort = 65531;
constexpr int kVideoPayload = 96;
constexpr int kOpusPayload = 111;

using SdpRef = std::unique_ptr<GstSDPMessage, Calls<gst_sdp_message_free>>;
/// What cannot be read is passed over.
SdpRef parse_sdp(const std::string& lines);
/// The values of the attributes of that name.
std::vector<std::string> attributes_of(const GstSDPMedia* media, const char* name);

struct SentSession {
  Endpoint to;
  Codec codec;
  bool is_encrypted = false;
  int fec = 0;
  bool has_sound = false;
  std::span<const uint8_t> keyframe{};  ///< For the profile. With none, the built-in encoder's.
};

/// Throws InvalidInput if the host cannot be reached.
std::string describe(const SentSession& session);
/// Whether `describe` wrote it.
bool is_our_sdp(const std::string& lines);

struct ReceivedSession {
  Endpoint at;
  bool is_encrypted = false;
  int fec = 0;
  std::string video_caps{};  ///< These three as mvdrtpsrc takes them.
  std::string sound_caps{};
  int sound_port = 0;
};

/// From a file's bytes, in UTF-8 or UTF-16. Throws InvalidInput, which starts with `name`.
ReceivedSession read_session(const std::string& bytes, const std::string& name);

}  // namespace mvd::gst
