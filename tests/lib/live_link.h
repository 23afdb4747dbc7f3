// A Sender with a real encoder, and a rendered scene for it.
#pragma once

#include <gtest/gtest.h>

#include "codec/modules.h"
#include "scene/scene.h"
#include "sender/sender.h"

namespace mvd::test {

constexpr int kRate = 25;
constexpr int64_t kInstant = 1'000'000'000 / kRate;

class LiveLink : public testing::TestWithParam<Codec> {
 protected:
  struct Coded {
    double bits;
    bool keyframe;
  };

  void SetUp() override {
    if (find_encoder(GetParam()) == nullptr) GTEST_SKIP() << "the encoder's module is not built";
    demand.codec = GetParam();
    demand.kbit_rate = 150;
    demand.steerable = true;
    demand.own = {.preset = 1, .key_interval = 2 * kRate};
    demand.scale = Scale();
  }

  /// It holds until the next.
  RawInstant next_instant(double speed = 1, uint32_t seed = 1) {
    if (!scene_) scene_ = std::make_unique<Scene>(width, height, SceneSettings{seed});
    RawInstant raw;
    raw.format.width = width;
    raw.format.height = height;
    raw.format.frame_rate = {kRate, 1};
    raw.maps.resize(2);
    raw.time = kInstant * static_cast<int64_t>(instants_);
    raw.duration = kInstant;
    time_ += speed / kRate;
    for (int view = 0; view < 2; ++view) {
      views_[view].resize(width, height);
      scene_->render({.seconds = time_,
                      .position = 1.0 * view,
                      .noise = noise,
                      .noise_key = 2 * instants_ + view},
                     views_[view].picture());
      raw.views.push_back(views_[view].picture());
    }
    ++instants_;
    return raw;
  }

  /// What comes out as each instant goes in.
  std::vector<Coded> send(double seconds, double speed = 1, uint32_t seed = 1) {
    scene_.reset();
    std::vector<Coded> all;
    for (int k = 0; k < seconds * kRate; ++k) {
      const RawInstant raw = next_instant(speed, seed);
      Coded coded{0, false};
      for (const auto& [unit, decoded, planned, keyframe] : sender.send(raw, demand)) {
        coded.bits += 8.0 * static_cast<double>(unit.bytes.size());
        coded.keyframe |= read_access_unit(unit.bytes, {demand.codec, 0}).keyframe;
      }
      all.push_back(coded);
    }
    return all;
  }

  double share_used(const std::vector<Coded>& sent) const {
    double bits = 0;
    for (const Coded& each : sent) bits += each.bits;
    return bits * kRate / static_cast<double>(sent.size()) / (1000 * demand.kbit_rate);
  }

  /// In seconds, on a link of the bitrate. The queue goes on from the last call.
  double longest_queue(const std::vector<Coded>& sent) {
    double longest = 0;
    for (const Coded& each : sent) {
      queue_ = std::max(queue_ - 1.0 / kRate, 0.0) + each.bits / (1000 * demand.kbit_rate);
      longest = std::max(longest, queue_);
    }
    return longest;
  }

  static int keyframes(const std::vector<Coded>& sent) {
    return static_cast<int>(
        std::count_if(sent.begin(), sent.end(), [](const Coded& each) { return each.keyframe; }));
  }
  Scale scale() { return sender.marker().counts().recipe->format.scale; }

  double noise = 2;
  int width = 192;
  int height = 128;
  Demand demand;
  Sender sender{1};

 private:
  std::unique_ptr<Scene> scene_;
  std::array<PictureBuffer, 2> views_;
  uint64_t instants_ = 0;
  double time_ = 0;
  double queue_ = 0;
};

}  // namespace mvd::test
