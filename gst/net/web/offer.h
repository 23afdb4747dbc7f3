// What a viewer's SDP offer says.
#pragma once

#include <stdexcept>

#include "net/sdp.h"

namespace mvd::gst {

constexpr const char* kTwccExtension =
    "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";

class BadOffer : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Offer {
  /// A viewer's candidates would have us look up names, and send to any address that it likes.
  /// Without a STUN or TURN server they are not needed, since its own packets tell where it is.
  /// With `keeps_candidates`, those in digits stay. Throws BadOffer.
  static Offer of(const std::string& lines, bool keeps_candidates);

  /// Browsers match a codec by its parameters, and webrtcbin does not always repeat them.
  std::string completed(const GstSDPMessage* answer) const;

  SdpRef message;
  int video_payload = 0;
  std::string video_parameters{};
  std::optional<int> sound_payload{};
  std::optional<int> twcc_extension{};
};

}  // namespace mvd::gst
