#include "receiver/receiver.h"

#include "image/error.h"
#include "pixels/depth/units.h"

namespace mvd {

std::shared_ptr<const Label> Receiver::read(const AccessUnitContent& unit,
                                            std::optional<int64_t> time, bool after_loss) {
  // With no parser to say so, new headers are all that shows where an ordinary stream can be
  // joined.
  auto label = reader_.read(unit, {time, after_loss, unit.entry});
  if (label && unit.has_slice) ledger_.add(label->number, label);
  return label;
}

std::shared_ptr<const Label> Receiver::label_of(uint64_t id, int width, int height) {
  std::shared_ptr<const Label> label = ledger_.take_exactly(static_cast<int64_t>(id));
  if (!label) throw InvalidInput(text("no access unit that is waiting has the id ", id));
  attachments_ = label->attachments;
  picture_time_ = label->time;
  if (!label->recipe) return nullptr;
  const Arrangement& packed = label->recipe->arrangement;
  if (label->marked || (width == packed.width && height == packed.height)) return label;
  reader_.take_as_ordinary(*label);
  return nullptr;
}

void Receiver::begin_instant(std::optional<int64_t> time, const void* attachments) {
  time_ = time;
  remarks_ =
      attachments != nullptr ? static_cast<const Attachments*>(attachments)->remarks : Remarks();
  exporter_.next_instant();
}

Receiver::Outcome Receiver::add(uint64_t id, const ConstPicture& picture) {
  const auto label = label_of(id, picture.width(), picture.height());
  if (!label) return restorer_.admits(picture_time_) ? Outcome::kOrdinary : Outcome::kNothing;
  const bool waits = label->tag.view + 1 < label->pictures();
  auto whole = restorer_.add({label, waits ? copy_of(picture) : HeldPicture{picture, nullptr},
                              label->time, label->attachments},
                             *workers_);
  if (!whole || !whole->warped) return Outcome::kNothing;
  warped_ = std::move(whole->warped);
  begin_instant(whole->due, whole->context.get());
  return Outcome::kInstant;
}

Receiver::Outcome Receiver::add_unseen(uint64_t id, int width, int height) {
  const auto label = label_of(id, width, height);
  if (!label) return Outcome::kOrdinary;
  ConstPicture outline;
  outline.planes[0] = {nullptr, 0, width, height};
  const std::vector<DecodedPicture> group =
      restorer_.gather({label, {outline, nullptr}, label->time, label->attachments});
  if (group.empty()) return Outcome::kNothing;
  labels_.clear();
  for (const DecodedPicture& each : group) labels_.push_back(each.label);
  begin_instant(group[0].due, group[0].context.get());
  return Outcome::kInstant;
}

void Receiver::restart() {
  reader_.restart();
  ledger_ = Ledger();
  restorer_.restart();
}

bool Receiver::take_wish_for_keyframe() {
  const bool before_decoding = reader_.take_wish_for_keyframe();
  return restorer_.take_wish_for_keyframe() || before_decoding;
}

std::string Receiver::take_warning() {
  const std::string complaint = reader_.take_complaint();
  return complaint.empty() ? restorer_.take_complaint() : complaint;
}

const WarpedInstant& Receiver::warped() const {
  if (!warped_) throw InvalidInput("no instant has come whole yet");
  return *warped_;
}

DepthFormat Receiver::depth_format(int view) const {
  if (format().depth.view_mask != 0) return format().depth;
  return estimate_format(format(), view, DepthSamples::kGray16Little, DepthUnits::kDisparity, 0);
}

DepthFormat Receiver::depth(const ConstPicture& views, int view, int match_width,
                            std::vector<uint8_t>& storage) {
  StreamFormat wanted = format();
  const DepthFormat& depth = wanted.depth = depth_format(view);
  const int bytes = bytes_per_sample(depth.samples);
  storage.resize(size_t{1} * bytes * depth.width * depth.height);
  const Bytes to{storage.data(), ptrdiff_t{bytes} * depth.width, depth.width, depth.height};
  const Geometry& geometry = *warped().geometry;
  if (format().depth.has(view)) {
    export_sent_depth(geometry, view, to, *workers_);
  } else {
    exporter_.export_estimate(geometry, wanted, views, view, match_width, to, *workers_);
  }
  if (depth.samples == DepthSamples::kGray16Big) {
    for (size_t k = 0; k < storage.size(); k += 2) std::swap(storage[k], storage[k + 1]);
  }
  return depth;
}

}  // namespace mvd
