// What a mvd_frame holds.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "app/image.h"
#include "format/attachments.h"
#include "pixels/warp/instant.h"

namespace mvd::gst {

using Place = std::pair<mvd_part, int>;

/// Any thread may use it.
class AppFrame {
 public:
  struct Content {
    std::map<Place, Image> images;
    Remarks remarks;
  };

  /// Takes what mvddec has given.
  void read(GstSample* sample);

  // These throw InvalidInput.
  void set_image(Place place, Image image);
  std::optional<mvd_image> image(Place place, mvd_format format);
  void set_data(std::span<const uint8_t> data);

  std::span<const uint8_t> data() const;
  void set_time(std::optional<int64_t> time);
  std::optional<int64_t> time() const;
  std::optional<int64_t> position() const { return position_; }
  /// To be sent. Depth that was only estimated is not part of it.
  Content content();

 private:
  const Image* find(Place place);
  std::optional<Image> depth_of(int view) const;

  mutable std::mutex mutex_;
  Content content_;
  std::map<std::pair<Place, mvd_format>, Image> derived_;

  // Of one that was read.
  std::optional<int64_t> position_;
  std::shared_ptr<const Geometry> geometry_;
  HeldPicture views_;
};

}  // namespace mvd::gst
