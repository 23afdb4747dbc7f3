#include "format/side_data.h"

#include <gtest/gtest.h>

#include <cmath>

#include "image/checksum.h"
#include "image/error.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

using Payload = std::vector<uint8_t>;

StreamFormat random_format(Random& random) {
  StreamFormat format;
  format.views = random.integer(1, kMaxViews);
  format.width = random.integer(kMinViewSize, 2000);
  format.height = random.integer(kMinViewSize, 2000);
  format.layout = static_cast<Layout>(random.integer(0, 5));
  format.packing = static_cast<Packing>(random.integer(0, 1));
  format.frame_rate = {random.integer(0, 1 << 30), random.integer(1, 1001)};
  format.pixel_aspect = {random.integer(1, 99), random.integer(1, 99)};
  format.colour = {static_cast<uint8_t>(random.next()), 1, 6, random.chance(0.5F)};
  if (random.chance(0.5F)) format.positions[format.views - 1] += random.real(0, 9);
  if (random.chance(0.5F)) format.camera = {random.real(1, 999), random.real(1, 99)};
  if (random.chance(0.5F)) {
    format.depth.view_mask = random.integer(1, (1 << format.views) - 1);
    format.depth.width = random.integer(2, format.width);
    format.depth.height = random.integer(2, format.height);
    format.depth.layout = static_cast<DepthLayout>(random.integer(0, 2));
    format.depth.samples = static_cast<DepthSamples>(random.integer(0, 2));
    format.depth.disparity_scale = random.real(0.01F, 2);
  }
  format.projection = static_cast<Projection>(random.integer(0, 1));
  format.effort = static_cast<FusionEffort>(random.integer(0, 3));
  if (version_of(format) > 1 && format.layout == Layout::kFull && format.depth.view_mask == 0 &&
      std::min(format.width, format.height) > 4 * kMinViewSize) {
    format.scale = {random.integer(2, 8), random.integer(2, 8)};
  }
  return format;
}

SideData random_data(Random& random) {
  SideData data;
  if (random.chance(0.5F)) data.format = random_format(random);
  data.format_tag = data.format ? tag_of(*data.format) : random.integer(0, 255);
  data.serial = random.integer(0, 255);
  Weights& weights = data.weights;
  weights.method = static_cast<Method>(random.integer(0, 4));
  weights.noise = random.integer(0, kMostNoise);
  if (random.chance(0.3F)) {
    weights.set = "my-set_2";
    weights.set_check = random.integer(0, 65535);
  }
  const float density = random.real(0, 1);
  for (int k = random.integer(0, 60); k > 0; --k) {
    weights.deltas.push_back(random.chance(density) ? random.integer(-254, 254) : 0);
  }
  for (int k = random.integer(0, 20); k > 0; --k) weights.choices.push_back(random.chance(0.5F));
  weights.luma_only = random.chance(0.5F);
  weights.alone = weights.method == Method::kWiener &&
                  (!data.format || version_of(*data.format) > 1) && random.chance(0.5F);
  for (PolishWeights& polish : weights.polish) {
    if (random.chance(0.7F) ||
        (data.format && (version_of(*data.format) == 1 || data.format->depth.view_mask != 0)))
      continue;
    for (int16_t& weight : polish)
      weight = static_cast<int16_t>(random.integer(-kMostPolishWeight, kMostPolishWeight));
  }
  return data;
}

SideData stereo() {
  StreamFormat format;
  format.width = 640;
  format.height = 480;
  format.frame_rate = {30, 1};
  SideData data{format, tag_of(format), 7, {}};
  data.weights.method = Method::kWfip;
  data.weights.noise = 12;
  data.weights.deltas = {0, 0, 3, -1, 0, 0, 0, 0, 0, 0, 0, 0};
  return data;
}

Payload resealed(Payload payload) {
  const uint16_t check = crc16(std::span(payload).first(payload.size() - 2));
  payload[payload.size() - 2] = check >> 8;
  payload.back() = check & 255;
  return payload;
}

TEST(SideData, WhatIsWrittenIsRead) {
  for (int seed = 0; seed < 2000; ++seed) {
    Random random(seed);
    const SideData data = random_data(random);
    ASSERT_TRUE(read_side_data(write_side_data(data)) == data) << "seed " << seed;
  }
}

TEST(SideData, TheExampleOfTheManual) {
  const Payload example{0x01, 0x07, 0x91, 0x3F, 0x87, 0x7C, 0x83, 0xF5,
                        0x6D, 0x83, 0x64, 0x6B, 0x6E, 0x26, 0x3E, 0x5C};
  EXPECT_EQ(write_side_data(stereo()), example);
}

TEST(SideData, EveryFlippedBitAndEveryCutIsNoticed) {
  const Payload payload = write_side_data(stereo());
  for (size_t bit = 0; bit < 8 * payload.size(); ++bit) {
    Payload damaged = payload;
    damaged[bit / 8] ^= 1 << (bit % 8);
    EXPECT_THROW(read_side_data(damaged), InvalidInput) << bit;
    EXPECT_THROW(read_side_data(std::span(payload).first(bit / 8)), InvalidInput) << bit;
  }
}

TEST(SideData, ALaterVersionIsNotDamage) {
  Payload payload = write_side_data(stereo());
  payload[0] = kFormatVersion + 1;
  EXPECT_THROW(read_side_data(resealed(payload)), Unsupported);
  payload[0] = 0;
  EXPECT_THROW(read_side_data(resealed(payload)), InvalidInput);
}

TEST(SideData, WhatIsPastALimitIsRefused) {
  const auto refused = [](const auto& change) {
    SideData data = stereo();
    StreamFormat format = data.format.value_or(StreamFormat{});
    change(format, data.weights);
    data.format = format;
    try {
      read_side_data(write_side_data(data));
      return false;
    } catch (const InvalidInput&) {
      return true;
    }
  };
  EXPECT_FALSE(refused([](auto&, auto& weights) { weights.deltas.resize(kMostWeights, -254); }));
  EXPECT_FALSE(refused([](auto&, auto& weights) { weights.choices.resize(kMostChoices); }));
  EXPECT_TRUE(refused([](auto&, auto& weights) { weights.deltas.resize(kMostWeights + 1); }));
  EXPECT_TRUE(refused([](auto&, auto& weights) { weights.choices.resize(kMostChoices + 1); }));
  EXPECT_TRUE(refused([](auto&, auto& weights) { weights.deltas[0] = 255; }));
  EXPECT_TRUE(refused([](auto&, auto& weights) { weights.set = "../other"; }));
  EXPECT_TRUE(refused([](auto& format, auto&) { format.height = kMinViewSize - 1; }));
  EXPECT_TRUE(refused([](auto& format, auto&) { format.positions[1] = NAN; }));
  EXPECT_TRUE(refused([](auto& format, auto&) {
    format.views = kMaxViews;
    format.width = kMaxViewSize;
  }));
  EXPECT_TRUE(refused([](auto& format, auto&) {
    format.depth = {.view_mask = 1, .width = 8, .height = 8, .z_far_mm = NAN};
  }));
  Payload large = write_side_data(stereo());
  large.resize(kMostSideDataBytes + 1);
  EXPECT_THROW(read_side_data(resealed(large)), InvalidInput);
}

TEST(SideData, PositionsOfAbsentViewsDoNotChangeTheTag) {
  StreamFormat format = stereo().format.value_or(StreamFormat{});
  format.positions[5] = 9;
  EXPECT_EQ(read_side_data(write_side_data({format, 0, 0, {}})).format_tag, tag_of(format));
}

}  // namespace
}  // namespace mvd::test
