#include <cmath>

#include "api/convert.h"
#include "api/mvd/stream.h"
#include "format/side_data.h"
#include "pixels/synthesis/synthesizer.h"
#include "receiver/receiver.h"

namespace mvd::api {

struct StreamReceiver::State : mvd::Receiver {
  State(Codec codec, int threads) : mvd::Receiver(threads), framing(byte_stream(codec)) {}

  const Geometry& geometry() const { return *warped().geometry; }
  Picture restored(const Image& views) const {
    return checked("the picture of the views", views, whole_size_of(format()));
  }

  Framing framing;
  Synthesizer synthesizer;
  std::vector<Bytes> stand_ins;
};

StreamReceiver::StreamReceiver(Codec codec, int threads)
    : state_(std::make_unique<State>(codec, threads)) {}
StreamReceiver::~StreamReceiver() = default;

std::optional<uint64_t> StreamReceiver::read(std::span<const uint8_t> unit,
                                             std::optional<int64_t> time, bool after_loss) {
  State& state = *state_;
  const auto label = state.read(read_access_unit(unit, state.framing), time, after_loss);
  state.stand_ins.clear();
  if (!label) return std::nullopt;
  if (state.framing.codec == mvd::Codec::kH264) state.stand_ins = label->stand_ins(0);
  return label->number;
}

std::vector<Bytes> StreamReceiver::stand_ins() const { return state_->stand_ins; }

StreamReceiver::Outcome StreamReceiver::add_decoded(uint64_t id, const Image& decoded) {
  // Both enumerations are in one order.
  return static_cast<Outcome>(
      state_->add(id, checked("the decoded picture", decoded, decoded.size)));
}

Bytes StreamReceiver::panel_unit(int panel) const {
  check_panel(panel);
  return state_->attachments() != nullptr ? state_->attachments()->panels[panel] : Bytes();
}

std::optional<int64_t> StreamReceiver::capture_time() const {
  state_->warped();
  return state_->remarks().capture_time;
}

Bytes StreamReceiver::data() const {
  state_->warped();
  return state_->remarks().data;
}

void StreamReceiver::report_lateness(int64_t time, int64_t lateness) {
  state_->restorer().report_lateness(time, lateness);
}

void StreamReceiver::set_max_pixels(int64_t pixels) { state_->reader().set_max_pixels(pixels); }

void StreamReceiver::restart() { state_->restart(); }

std::optional<int64_t> StreamReceiver::time() const {
  state_->warped();
  return state_->time();
}

bool StreamReceiver::take_wish_for_keyframe() { return state_->take_wish_for_keyframe(); }

std::string StreamReceiver::take_warning() { return state_->take_warning(); }

int StreamReceiver::views() const { return state_->format().views; }

std::string StreamReceiver::projection() const { return name(state_->format().projection); }

StreamSettings StreamReceiver::settings() const {
  const StreamFormat& format = state_->format();
  const DepthFormat depth = state_->depth_format(0);
  return {.layout = name(format.layout),
          .packing = name(format.packing),
          .scale_x = format.scale.across,
          .scale_y = format.scale.down,
          .format_version = version_of(SideData{format, 0, 0, state_->warped().recipe->weights}),
          .effort = name(format.effort),
          .fusion = name(state_->warped().recipe->weights.method),
          .depth_format = name(depth.units),
          .disparity_scale = depth.disparity_scale,
          .z_near = depth.z_near_mm,
          .z_far = depth.z_far_mm,
          .focal_length = format.camera.focal_length_px,
          .baseline = format.camera.baseline_mm,
          .positions = {format.positions.begin(), format.positions.begin() + format.views},
          .frame_rate = {format.frame_rate.numerator, format.frame_rate.denominator},
          .pixel_aspect = {format.pixel_aspect.numerator, format.pixel_aspect.denominator},
          .colour = {format.colour.primaries, format.colour.transfer, format.colour.matrix},
          .full_range = format.colour.full_range,
          .centre_x = depth.lens[0],
          .centre_y = depth.lens[1],
          .focal_length_y = depth.lens[2]};
}

Size StreamReceiver::restored_size() const { return whole_size_of(state_->format()); }

Size StreamReceiver::unscaled_size() const { return whole_size_of(fused_format(state_->format())); }

void StreamReceiver::restore(const Image& views) {
  const Size size = views.size == unscaled_size() ? views.size : restored_size();
  state_->warped().fuse(checked("the picture of the views", views, size), state_->workers());
}

bool StreamReceiver::is_shed() const { return state_->warped().is_shed; }

void StreamReceiver::set_fusion(bool fuses) { state_->restorer().set_fusion(fuses); }

std::vector<float> StreamReceiver::eta() const { return state_->warped().recipe->eta; }

std::vector<float> StreamReceiver::disparity(int view) const {
  return disparity_of(state_->geometry(), view);
}

float StreamReceiver::depth_times_disparity() const {
  return focal_length_times_baseline(state_->format());
}

DepthMap StreamReceiver::depth(const Image& views, int view, Bytes& storage) {
  return depth(views, view, storage, kAutoMatchWidth);
}

DepthMap StreamReceiver::depth(const Image& views, int view, Bytes& storage, int match_width) {
  State& state = *state_;
  const ConstPicture restored = state.restored(views);
  check_view(view, state.format());
  const DepthFormat depth = state.depth(restored, view, match_width, storage);
  const int bytes = bytes_per_sample(depth.samples);
  return {{depth.width, depth.height}, 8 * bytes, storage.data(), ptrdiff_t{bytes} * depth.width};
}

void StreamReceiver::render(const Image& views, std::span<const double> positions,
                            const Image& out) {
  State& state = *state_;
  const StreamFormat& format = state.format();
  if (positions.empty() || std::ssize(positions) > kMostRendered ||
      !std::all_of(positions.begin(), positions.end(),
                   [](double each) { return std::isfinite(each); })) {
    throw InvalidInput(
        text("there must be from 1 to ", kMostRendered, " positions, each a finite number"));
  }
  const Size size{static_cast<int>(positions.size()) * format.width, format.height};
  state.synthesizer.render(state.geometry(), state.restored(views), positions, kAutoMatchWidth,
                           checked("the rendered picture", out, size), state.workers());
}

}  // namespace mvd::api
