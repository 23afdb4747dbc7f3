#pragma once

#include "image/held.h"
#include "sender/plan.h"

namespace mvd {

constexpr const char* kNewSettings = "the encoder starts again, with other settings";

/// What our own encoder has made of a picture.
struct CodedPicture {
  PlannedPicture planned;
  std::vector<uint8_t> bytes;  ///< In byte-stream form.
  bool keyframe;
  HeldPicture decoded;
  const char* why_keyframe = nullptr;  ///< Of one that the plan did not ask for.
  int64_t lead = 0;                    ///< Nanoseconds by which it is decoded before it is shown.
};

}  // namespace mvd
