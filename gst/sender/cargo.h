// What the sender's elements hand to each other, around the encoder.
#pragma once

#include "fusion/originals.h"
#include "sender/feedback.h"

namespace mvd::gst {

/// On each picture, from mvdcompdown to etaextract.
struct PackedPicture {
  StreamFormat format;
  double prefilter = 0;
  uint64_t instant = 0;
  int index = 0;  ///< Among the pictures of its instant.
  int expected_noise = 0;
  std::shared_ptr<const Originals> originals;
  std::shared_ptr<Feedback> feedback;
  int64_t added_bytes = 0;  ///< That etaextract has reported since the instant before.
  bool cut = false;         ///< A new scene starts with this instant.
};

/// A custom query of this name, sent downstream, gets etaextract's Method in the int "method".
constexpr const char* kMethodQuery = "mvd-method";

}  // namespace mvd::gst
