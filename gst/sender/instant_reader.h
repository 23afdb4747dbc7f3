// From the frames of mvdcompdown's inputs to views, depth maps and their format.
#pragma once

#include "common/i420_reader.h"
#include "common/properties.h"
#include "pixels/sampling/camera_scale.h"
#include "pixels/sampling/recolour.h"
#include "sender/inputs.h"
#include "sender/packer.h"

namespace mvd::gst {

/// The properties that `InstantReader` reads.
Specs input_properties();

class InstantReader {
 public:
  explicit InstantReader(int threads) {
    for (I420Reader& reader : readers_) reader = I420Reader(threads);
  }

  /// `measured` serves where the properties give none. Throws InvalidInput for inputs that do not
  /// go together.
  RawInstant read(const PairedInstant& paired, const Properties& properties,
                  const MeasuredCamera& measured);
  /// Empty if there is none.
  std::string take_warning() { return std::exchange(warning_, {}); }

 private:
  ConstPicture read_view(I420Reader& reader, const InputFrame& frame, RawInstant& out);
  void read_stereo(const InputFrame& frame, const Properties& properties, RawInstant& out);
  void read_views(const PairedInstant& paired, RawInstant& out);
  void read_panels(const PairedInstant& paired, RawInstant& out);
  void read_depth(const PairedInstant& paired, RawInstant& out);

  std::array<I420Reader, kMaxViews + kMaxPanels> readers_;
  Pool<Recolourer> recolourers_;
  std::vector<int> indices_;          // Of each view's pad.
  std::optional<StreamFormat> seen_;  // Holds while the leftmost view is away.
  int misfits_allowed_ = 0;
  std::string warning_;
  bool told_of_depth_ = false;
  bool told_of_shape_ = false;
};

}  // namespace mvd::gst
