// Restores the other cameras, whose streams travel inside that of the views.
#pragma once

#include <string>
#include <utility>

#include "common/local_decoder.h"
#include "common/metas.h"

namespace mvd::gst {

class PanelDecoders {
 public:
  /// For each picture's attachments, in display order, whether or not it will be shown. A panel
  /// that cannot be restored is left out until its next keyframe.
  PanelPictures decode(const Attachments& attachments, int max_pixels, int threads);
  /// Why one was left out, once; else empty.
  std::string take_complaint() { return std::exchange(complaint_, {}); }

 private:
  struct Stream {
    std::unique_ptr<LocalDecoder> decoder;
    ObjectRef<GstBus> bus;
    uint64_t units = 0;
  };

  static Stream open(int max_pixels, int threads);

  std::array<Stream, kMaxPanels> streams_;
  std::string complaint_;
  bool has_complained_ = false;
};

}  // namespace mvd::gst
