// A Packer and a Marker around a codec that loses nothing, for the tests of both ends' policy.
#pragma once

#include "scene/scene.h"
#include "sender/marker.h"
#include "sender/packer.h"

namespace mvd::test {

constexpr int64_t kPeriod = 1'000'000'000 / 30;

struct RigPicture {
  PlannedPicture planned;
  HeldPicture picture;
};

class LinkRig {
 public:
  static constexpr int kWidth = 64;
  static constexpr int kHeight = 48;

  explicit LinkRig(Packing packing = Packing::kAlternate, int views = 2) : views_(views) {
    demand.layout = Layout::kColumns;
    demand.packing = packing;
  }

  std::vector<RigPicture> pack() {
    RawInstant raw{{.views = views_,
                    .width = kWidth,
                    .height = kHeight,
                    .frame_rate = {30, 1},
                    .colour = {},
                    .camera = {},
                    .depth = {}},
                   {},
                   std::vector<ConstBytes>(views_),
                   kPeriod * instants_};
    std::vector<PictureBuffer> views(views_);
    for (int view = 0; view < views_; ++view) {
      views[view].resize(kWidth, kHeight);
      scene_.render({.seconds = instants_ / 30.0, .position = 1.0 * view}, views[view].picture());
      raw.views.push_back(views[view].picture());
    }
    ++instants_;
    const std::shared_ptr<const Plan> plan = packer.plan(raw, demand);
    std::vector<RigPicture> packed;
    std::vector<Picture> pictures;
    for (int index = 0; index < plan->arrangement.pictures; ++index) {
      const auto buffer = std::make_shared<PictureBuffer>();
      buffer->resize(plan->arrangement.width, plan->arrangement.height);
      pictures.push_back(buffer->picture());
      packed.push_back({{plan, index}, {buffer->picture(), buffer}});
    }
    packer.pack(raw, pictures);
    return packed;
  }

  /// Every slice starts alike, as openh264's do, and ends with its picture's id.
  void code(const RigPicture& picture, bool keyframe) {
    const uint64_t id = picture.planned.id();
    const std::vector<uint8_t> unit{0,
                                    0,
                                    0,
                                    1,
                                    static_cast<uint8_t>(keyframe ? 0x65 : 0x41),
                                    0x9A,
                                    0x11,
                                    static_cast<uint8_t>(id / 128 + 1),
                                    static_cast<uint8_t>(id % 128 + 1)};
    marker.add({picture.planned, unit, {}, read_access_unit(unit, {})});
  }

  std::vector<MarkedUnit> take() {
    std::vector<MarkedUnit> units;
    while (std::optional<MarkedUnit> unit = marker.take()) units.push_back(std::move(*unit));
    return units;
  }

  struct Sent {
    std::vector<uint8_t> bytes;
    RigPicture source;
    int64_t time() const { return kPeriod * static_cast<int64_t>(source.planned.plan->instant); }
  };

  /// That many instants, with a keyframe where one is planned, and every `key_interval`.
  std::vector<Sent> send(int instants, int key_interval = 1000) {
    std::vector<Sent> sent;
    for (int k = 0; k < instants; ++k) {
      const std::vector<RigPicture> pictures = pack();
      const Plan& plan = *pictures[0].planned.plan;
      for (const RigPicture& each : pictures) {
        code(each, each.planned.index == 0 && (plan.keyframe || plan.instant % key_interval == 0));
        marker.add_picture(each.planned.id(), each.picture);
      }
      for (MarkedUnit& unit : take())
        sent.push_back({std::move(unit.bytes), pictures[unit.id % kMaxViews]});
    }
    return sent;
  }

  Demand demand;
  Packer packer{1};
  Marker marker{1};

 private:
  Scene scene_{kWidth, kHeight, {}};
  int views_;
  int instants_ = 0;
};

}  // namespace mvd::test
