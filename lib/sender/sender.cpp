#include "sender/sender.h"

namespace mvd {

std::vector<Sender::Sent> Sender::send(const RawInstant& raw, const Demand& demand) {
  if (!coder_ || codec_ != demand.codec) coder_.emplace(demand.codec);
  codec_ = demand.codec;
  const std::shared_ptr<const Plan> plan = packer.plan(raw, demand);
  std::vector<Picture> pictures;
  for (int index = 0; index < plan->arrangement.pictures; ++index) {
    packed_[index].resize(plan->arrangement.width, plan->arrangement.height);
    pictures.push_back(packed_[index].picture());
  }
  packer.pack(raw, pictures);
  const std::vector<CodedPicture> coded = coder_->code(*plan, {pictures.begin(), pictures.end()});
  const Framing framing{codec_, 0};
  for (int index = 0; index < std::ssize(coded); ++index) {
    const PlannedPicture picture{plan, index};
    marker.add(
        {picture, coded[index].bytes, framing, read_access_unit(coded[index].bytes, framing)});
    marker.add_picture(picture.id(), coded[index].decoded);
  }
  std::vector<Sent> sent;
  while (std::optional<MarkedUnit> unit = marker.take()) {
    const HeldPicture& decoded = coded[unit->id % kMaxViews].decoded;
    sent.push_back({std::move(*unit), decoded});
  }
  return sent;
}

}  // namespace mvd
