// With the real encoders, since a model of one would forgive what the controller assumes.
#include <gtest/gtest.h>

#include "codec/modules.h"
#include "scene/scene.h"
#include "sender/sender.h"

namespace mvd::test {
namespace {

constexpr int kRate = 25;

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

  std::vector<Coded> send(double seconds, double speed = 1, uint32_t seed = 1) {
    const Scene scene(width, height, {seed});
    std::vector<Coded> all;
    for (int k = 0; k < seconds * kRate; ++k, ++instants_) {
      RawInstant raw;
      raw.format.width = width;
      raw.format.height = height;
      raw.format.frame_rate = {kRate, 1};
      raw.maps.resize(2);
      const std::array<PictureBuffer, 2> views{PictureBuffer(width, height),
                                               PictureBuffer(width, height)};
      time_ += speed / kRate;
      for (int view = 0; view < 2; ++view) {
        scene.render({.seconds = time_,
                      .position = 1.0 * view,
                      .noise = noise,
                      .noise_key = 2 * instants_ + view},
                     views[view].picture());
        raw.views.push_back(views[view].picture());
      }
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
  uint64_t instants_ = 0;
  double time_ = 0;
  double queue_ = 0;
};

TEST_P(LiveLink, ItIsFilledAndItsBufferHoldsThroughRestMotionAndACut) {
  EXPECT_LT(longest_queue(send(3, 0)), 0.63);
  EXPECT_LT(longest_queue(send(3, 3)), 0.63);
  const std::vector<Coded> sent = send(6, 1, 2);
  EXPECT_LT(longest_queue(sent), 0.63);
  EXPECT_NEAR(share_used(sent), 1, 0.06);
}

TEST_P(LiveLink, AShortBufferHoldsToo) {
  demand.kbit_rate = 400;
  demand.own = {.preset = 1, .key_interval = 2 * kRate, .buffer_ms = 100};
  const std::vector<Coded> sent = send(5);
  EXPECT_LT(longest_queue(sent), 0.125);
  EXPECT_GT(share_used(sent), 0.85);
  EXPECT_EQ(keyframes(sent), 3);
}

TEST_P(LiveLink, ANewRateHoldsAtOnceAndWithNoKeyframe) {
  demand.own = {.preset = 1, .key_interval = 1000};
  demand.packing = Packing::kFrame;
  send(2);
  for (const double kbit_rate : {600, 100, 300}) {
    demand.kbit_rate = kbit_rate;
    const std::vector<Coded> first = send(1);
    EXPECT_LT(share_used(first), 1.35) << kbit_rate;
    // After a fall, a full buffer of 0.6 seconds drains first, which leaves 0.4 of this second.
    EXPECT_GT(share_used(first), kbit_rate > 100 ? 0.6 : 0.35) << kbit_rate;
    EXPECT_EQ(keyframes(first) + keyframes(send(2)), 0) << kbit_rate;
    EXPECT_NEAR(share_used(send(2)), 1, 0.2) << kbit_rate;
  }
}

TEST_P(LiveLink, NoiseAfterACleanStillSceneIsHeldToTheRateUnderFixedHeaders) {
  demand.kbit_rate = 600;
  demand.fixed_headers = true;
  demand.own = {.preset = 1, .key_interval = 1000};
  noise = 0;
  send(1, 0);
  noise = 40;
  EXPECT_LT(longest_queue(send(3)), 1.3);
}

TEST_P(LiveLink, ARateThatJumpsIsKeptInTheMeanAndMakesFewKeyframes) {
  demand.scale.reset();
  demand.own = {.preset = 1, .key_interval = 1000};
  std::vector<Coded> sent;
  for (int k = 0; k < 8 * kRate; ++k) {
    demand.kbit_rate = k % 2 == 0 ? 150 : 50;
    sent.push_back(send(0.5 / kRate)[0]);
  }
  demand.kbit_rate = 100;
  EXPECT_NEAR(share_used(sent), 1, 0.1);
  EXPECT_LE(keyframes(sent), 4);
}

TEST_P(LiveLink, EveryInstantCanBeAKeyframe) {
  demand.kbit_rate = 600;
  demand.own = {.preset = 1, .key_interval = 1};
  const std::vector<Coded> sent = send(3);
  EXPECT_EQ(keyframes(sent), 3 * kRate);
  EXPECT_NEAR(share_used(sent), 1, 0.1);
}

TEST_P(LiveLink, TheSizeFollowsALinkThatFallsAndRises) {
  width = 320;
  height = 240;
  demand.scale.reset();
  demand.kbit_rate = 4000;
  send(0.6);
  EXPECT_EQ(scale(), Scale());
  demand.kbit_rate = 50;
  send(1);
  // H.265's large blocks are cheap: on such a scene, half the samples give it 0.4 dB more than a
  // quarter do.
  EXPECT_LE(scale().area(), GetParam() == Codec::kH264 ? 0.25 : 0.5);
  EXPECT_LT(share_used(send(2)), 1.15);
  demand.kbit_rate = 4000;
  send(1.2);
  EXPECT_EQ(scale(), Scale());
}

INSTANTIATE_TEST_SUITE_P(Codecs, LiveLink, testing::Values(Codec::kH264, Codec::kH265),
                         [](const auto& info) { return traits_of(info.param).nick; });

}  // namespace
}  // namespace mvd::test
