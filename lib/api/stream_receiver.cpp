#include <cmath>

#include "api/convert.h"
#include "api/mvd/stream.h"
#include "format/side_data.h"
#include "pixels/depth/exporter.h"
#include "pixels/synthesis/synthesizer.h"
#include "receiver/ledger.h"
#include "receiver/reader.h"
#include "receiver/restorer.h"

namespace mvd::api {

namespace {

DepthFormat depth_format_of(const StreamFormat& format, int view) {
  if (format.depth.view_mask != 0) return format.depth;
  return estimate_format(format, view, DepthSamples::kGray16Little, DepthUnits::kDisparity, 0);
}

}  // namespace

struct StreamReceiver::State {
  State(Codec codec, int threads)
      : framing(byte_stream(codec)), workers(Workers::shared(threads)) {}

  const WarpedInstant& last() const {
    if (!warped) throw InvalidInput("no instant has come whole yet");
    return *warped;
  }
  const StreamFormat& format() const { return last().recipe->format; }
  const Geometry& geometry() const { return *last().geometry; }
  Picture restored(const Image& views) const {
    return checked("the picture of the views", views, whole_size_of(format()));
  }

  Framing framing;
  std::shared_ptr<Workers> workers;
  Reader reader;
  Ledger ledger;
  Restorer restorer;
  DepthExporter exporter;
  Synthesizer synthesizer;
  std::vector<Bytes> stand_ins;
  std::optional<WarpedInstant> warped;
  std::optional<int64_t> time;
  Remarks remarks;
  std::shared_ptr<const Attachments> attachments;  // Of the last picture.
};

StreamReceiver::StreamReceiver(Codec codec, int threads)
    : state_(std::make_unique<State>(codec, threads)) {}
StreamReceiver::~StreamReceiver() = default;

std::optional<uint64_t> StreamReceiver::read(std::span<const uint8_t> unit,
                                             std::optional<int64_t> time, bool after_loss) {
  State& state = *state_;
  const AccessUnitContent content = read_access_unit(unit, state.framing);
  // With no parser to say so, new headers are all that shows where an ordinary stream can be
  // joined.
  const auto label = state.reader.read(content, {time, after_loss, content.entry});
  state.stand_ins.clear();
  if (!label) return std::nullopt;
  if (state.framing.codec == mvd::Codec::kH264) state.stand_ins = label->stand_ins(0);
  if (content.has_slice) state.ledger.add(label->number, label);
  return label->number;
}

std::vector<Bytes> StreamReceiver::stand_ins() const { return state_->stand_ins; }

StreamReceiver::Outcome StreamReceiver::add_decoded(uint64_t id, const Image& decoded) {
  State& state = *state_;
  const ConstPicture picture = checked("the decoded picture", decoded, decoded.size);
  const std::shared_ptr<const Label> label = state.ledger.take_exactly(id);
  if (!label) throw InvalidInput(text("no access unit that is waiting has the id ", id));
  state.attachments = label->attachments;
  const bool is_ours =
      label->recipe &&
      (label->marked || decoded.size == packed_size_of(label->recipe->arrangement));
  if (!is_ours) {
    if (label->recipe) state.reader.take_as_ordinary(*label);
    return state.restorer.admits(label->time) ? Outcome::kOrdinary : Outcome::kNothing;
  }
  const bool waits = label->tag.view + 1 < label->pictures();
  auto whole = state.restorer.add({label, waits ? copy_of(picture) : HeldPicture{picture, nullptr},
                                   label->time, label->attachments},
                                  *state.workers);
  if (!whole || !whole->warped) return Outcome::kNothing;
  state.warped = std::move(whole->warped);
  state.time = whole->due;
  const auto* attached = static_cast<const Attachments*>(whole->context.get());
  state.remarks = attached != nullptr ? attached->remarks : Remarks();
  state.exporter.next_instant();
  return Outcome::kInstant;
}

Bytes StreamReceiver::panel_unit(int panel) const {
  check_panel(panel);
  return state_->attachments ? state_->attachments->panels[panel] : Bytes();
}

std::optional<int64_t> StreamReceiver::capture_time() const {
  state_->last();
  return state_->remarks.capture_time;
}

Bytes StreamReceiver::data() const {
  state_->last();
  return state_->remarks.data;
}

void StreamReceiver::report_lateness(int64_t time, int64_t lateness) {
  state_->restorer.report_lateness(time, lateness);
}

void StreamReceiver::set_max_pixels(int64_t pixels) { state_->reader.set_max_pixels(pixels); }

void StreamReceiver::restart() {
  state_->reader.restart();
  state_->ledger = Ledger();
  state_->restorer.restart();
}

std::optional<int64_t> StreamReceiver::time() const {
  state_->last();
  return state_->time;
}

bool StreamReceiver::take_wish_for_keyframe() {
  const bool before_decoding = state_->reader.take_wish_for_keyframe();
  return state_->restorer.take_wish_for_keyframe() || before_decoding;
}

std::string StreamReceiver::take_warning() {
  const std::string complaint = state_->reader.take_complaint();
  return complaint.empty() ? state_->restorer.take_complaint() : complaint;
}

int StreamReceiver::views() const { return state_->format().views; }

std::string StreamReceiver::projection() const { return name(state_->format().projection); }

StreamSettings StreamReceiver::settings() const {
  const StreamFormat& format = state_->format();
  const DepthFormat depth = depth_format_of(format, 0);
  return {.layout = name(format.layout),
          .packing = name(format.packing),
          .scale_x = format.scale.across,
          .scale_y = format.scale.down,
          .format_version = version_of(SideData{format, 0, 0, state_->last().recipe->weights}),
          .effort = name(format.effort),
          .fusion = name(state_->last().recipe->weights.method),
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
  state_->last().fuse(checked("the picture of the views", views, size), *state_->workers);
}

bool StreamReceiver::is_shed() const { return state_->last().is_shed; }

void StreamReceiver::set_fusion(bool fuses) { state_->restorer.set_fusion(fuses); }

std::vector<float> StreamReceiver::eta() const { return state_->last().recipe->eta; }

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
  StreamFormat format = state.format();
  check_view(view, format);
  const DepthFormat& depth = format.depth = depth_format_of(format, view);
  const int bytes = depth.samples == DepthSamples::kGray8 ? 1 : 2;
  storage.resize(size_t{1} * bytes * depth.width * depth.height);
  const DepthMap map{
      {depth.width, depth.height}, 8 * bytes, storage.data(), ptrdiff_t{bytes} * depth.width};
  const mvd::Bytes to{map.samples, map.stride, depth.width, depth.height};
  if (state.format().depth.has(view)) {
    export_sent_depth(state.geometry(), view, to, *state.workers);
  } else {
    state.exporter.export_estimate(state.geometry(), format, restored, view, match_width, to,
                                   *state.workers);
  }
  if (depth.samples == DepthSamples::kGray16Big) {
    for (size_t k = 0; k < storage.size(); k += 2) std::swap(storage[k], storage[k + 1]);
  }
  return map;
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
                           checked("the rendered picture", out, size), *state.workers);
}

}  // namespace mvd::api
