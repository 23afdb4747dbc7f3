// What the sender's elements hand to each other, around the encoder.
#pragma once

#include <atomic>

#include "fusion/originals.h"

namespace mvd::gst {

/// From etaextract back to mvdcompdown. A new one comes with each choice of layout.
struct Feedback {
  /// Under alternate packing, mvdcompdown places keyframes, so that they fall on the first view.
  std::atomic<bool> keyframe_wanted = false;
  std::atomic<double> coding_error = 0;
};

/// On each picture, from mvdcompdown to etaextract.
struct PackedPicture {
  StreamFormat format;
  double prefilter = 0;
  uint64_t instant = 0;
  int index = 0;  ///< Among the pictures of its instant.
  int expected_noise = 0;
  std::shared_ptr<const Originals> originals;
  std::shared_ptr<Feedback> feedback;
};

/// A custom query of this name, sent downstream, gets etaextract's Method in the int "method".
constexpr const char* kMethodQuery = "mvd-method";

}  // namespace mvd::gst
