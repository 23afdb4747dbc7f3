// What one who takes a sender's stream says of itself: a link, a recording, or a server.
#pragma once

#include <cstdint>
#include <optional>

#include "codec/encoder.h"
#include "sender/link_wish.h"

namespace mvd {

enum class Role : uint8_t {
  kOther,
  kViewer,  ///< It comes and goes at will, so no recording is to follow its rate.
  kFile,    ///< Nobody joins it midway, so its keyframes can wait beside a link.
};

/// The defaults are those of a recording, which needs every frame and regular keyframes.
struct Consumer {
  LinkWish wish{};
  bool reports_losses = false;  ///< It may set `lost`, so the encoder keeps older pictures.
  bool fixed_headers = false;   ///< It takes no change of size or of the codec's headers.
  bool takes_encodes = false;   ///< It can be moved to a further encode; see encodes.h.
  Role role = Role::kOther;
  Profile profile = Profile::kBest;  ///< The best of H.264's that it takes.
  /// Its receiver lacks the picture of this time, in nanoseconds, and all after it. Said once.
  std::optional<int64_t> lost{};
  bool wants_keyframe = false;  ///< Said once.
  bool has_left = false;

  bool operator==(const Consumer&) const = default;
};

}  // namespace mvd
