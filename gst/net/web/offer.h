// What a viewer's SDP offer says.
#pragma once

#include "codec/encoder.h"
#include "net/web/rtc.h"

namespace mvd::gst {

constexpr const char* kTwccExtension =
    "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";

struct Offer {
  /// A viewer's candidates would have us look up names, and send to any address that it likes.
  /// Without a STUN or TURN server they are not needed, since its own packets tell where it is.
  /// With `keeps_candidates`, those in digits stay. Throws BadDescription.
  static Offer of(const std::string& lines, bool keeps_candidates);

  /// Browsers match a codec by its parameters, and webrtcbin does not always repeat them. Each of
  /// our own ports is offered at `public_address` too, if there is one.
  std::string completed(const SdpRef& answer, const std::string& public_address) const;

  SdpRef message;
  /// It has a data channel and no video: its first sound track is to carry our link.
  bool wants_own_link = false;
  int video_payload = 0;  ///< Or that track's.
  std::string video_parameters{};
  Profile profile = Profile::kBest;  ///< As those state it.
  std::optional<int> sound_payload{};
  std::optional<int> twcc_extension{};
};

}  // namespace mvd::gst
