// The sender's loop: one plan goes from the Packer to the encoder and the Marker, and reports come
// back.
#pragma once

#include <optional>

#include "fitting/originals.h"
#include "fusion/weights.h"

namespace mvd {

class Feedback;

/// For one instant.
struct Plan {
  uint64_t instant = 0;
  StreamFormat format;
  Arrangement arrangement;
  double prefilter = 0;
  Method method = Method::kWiener;  ///< That the layout was chosen for.

  // For the encoder.
  std::optional<uint32_t> keyframe;  ///< Its first picture is to be one: the count of the request.
  int qp_drop = 0;                   ///< How far to lower a constant QP.
  std::optional<int> kbit_rate;      ///< To take from now on, where the sender keeps the rate.
  bool fixed_headers = false;        ///< No later rate may change the codec's headers.

  // For the Marker.
  int expected_noise = 0;
  std::shared_ptr<Originals> originals;

  std::shared_ptr<Feedback> feedback;
};

/// One of an instant's pictures.
struct PlannedPicture {
  std::shared_ptr<const Plan> plan;
  int index = 0;

  /// Rises in display order.
  uint64_t id() const { return plan->instant * kMaxViews + index; }
};

/// For one picture. The encoder and the Marker each give their part.
struct Report {
  uint64_t instant = 0;
  int64_t bytes = 0;  ///< The encoder's; or what the Marker added, less what it took out.
  bool keyframe = false;
  std::optional<double> coding_error{};  ///< Root mean square, in the packed luma.
};

}  // namespace mvd
