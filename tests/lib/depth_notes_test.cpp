#include "format/depth_notes.h"

#include <gmock/gmock.h>

#include "format/side_data.h"
#include "image/error.h"
#include "pixels/depth/corrections.h"
#include "pixels/depth/filler.h"
#include "pixels/depth/holes.h"
#include "pixels/depth/sides.h"
#include "planes.h"

namespace mvd::test {
namespace {

/// Boxes at several distances, some of them holes, and specks of both.
CodeBuffer random_map(Random& random) {
  CodeBuffer map(random.integer(2, 150), random.integer(2, 60));
  fill<uint16_t>(map, 20000);
  for (int count = random.integer(0, 60); count > 0; --count) {
    const int x = random.integer(0, map.width - 1);
    const int y = random.integer(0, map.height - 1);
    const int most = count % 2 == 0 ? 2 : 40;
    fill<uint16_t>(map.crop(x, y, random.integer(1, std::min(most, map.width - x)),
                            random.integer(1, std::min(most, map.height - y))),
                   random.chance(0.4F) ? 0 : random.integer(5000, 40000));
  }
  map.extend();
  return map;
}

CodeBuffer copy_of(ConstCodes map) {
  CodeBuffer same(map.width, map.height);
  copy<uint16_t>(map, same);
  return same;
}

std::vector<bool> bits_of(const HoleMask& mask) {
  std::vector<bool> bits;
  for (int y = 0; y < mask.height(); ++y) {
    for (int x = 0; x < mask.width(); ++x) bits.push_back(mask.at(x, y));
  }
  return bits;
}

TEST(Holes, BothEndsHaveOneMaskAtEverySizeAndTheLargestIsExact) {
  for (int seed = 1; seed <= 160; ++seed) {
    Random random(seed);
    const CodeBuffer map = random_map(random);
    const int sixteenths = seed % 2 == 0 ? kExactHoles : random.integer(1, kExactHoles - 1);
    HoleMask truth;
    HoleMask expected;
    HoleMask got;
    truth.find(map);
    got.reset(map.width, map.height);
    decode_holes(encode_holes(truth, sixteenths, expected), sixteenths, got);
    ASSERT_EQ(bits_of(got), bits_of(expected)) << seed;
    for (int k = 0; sixteenths == kExactHoles && k < map.width * map.height; ++k)
      ASSERT_EQ(got.at(k % map.width, k / map.width), map.row(k / map.width)[k % map.width] == 0);
  }
}

TEST(Holes, TidyingTurnsOverTheSmallestPatchesFirstAndNoMoreThanItMay) {
  const CodeBuffer map(40, 30);
  fill<uint16_t>(map, 9000);
  fill<uint16_t>(map.crop(1, 1, 2, 2), 0);
  fill<uint16_t>(map.crop(20, 10, 12, 12), 0);
  map.row(15)[25] = 9000;
  map.row(28)[39] = 0;
  for (const auto& [most, holes] : {std::pair{0, 148}, {1, 149}, {2, 148}, {6, 144}, {500, 144}}) {
    HoleMask mask;
    mask.find(map);
    mask.tidy(most);
    EXPECT_EQ(std::ranges::count(bits_of(mask), true), holes) << most;
  }
}

TEST(Holes, AreFilledFromTheRangeAroundThem) {
  for (int seed = 1; seed <= 60; ++seed) {
    Random random(seed);
    const CodeBuffer map = random_map(random);
    map.row(0)[0] = 9000;
    const Samples before = samples_of(map);
    fill_smoothly(map);
    const Samples after = samples_of(map);
    for (size_t k = 0; k < after.size(); ++k) {
      ASSERT_TRUE(before[k] == 0 ? after[k] >= 5000 && after[k] <= 40000 : after[k] == before[k]);
    }
  }
}

TEST(Corrections, HoldEveryKnownSampleToTheBound) {
  StreamFormat format;
  format.width = 640;
  format.depth = {.view_mask = 1,
                  .units = DepthUnits::kMillimetres,
                  .samples = DepthSamples::kGray16Little,
                  .z_near_mm = 1,
                  .z_far_mm = 65535,
                  .apart = true};
  const DepthScale scale(format);
  const auto millimetres = [&](uint16_t code) {
    std::array<uint8_t, 2> bytes{};
    scale.decode(&code, bytes.data(), 1);
    return 1.0 * (bytes[0] | bytes[1] << 8);
  };
  for (int seed = 1; seed <= 60; ++seed) {
    Random random(seed);
    const CodeBuffer truth = random_map(random);
    const CodeBuffer sent = copy_of(truth);
    for (int k = 0; k < truth.width * truth.height; ++k) {
      uint16_t& code = sent.row(k / truth.width)[k % truth.width];
      if (code != 0) code += random.integer(-20 * seed, 20 * seed);
    }
    const CodeBuffer received = copy_of(sent);
    const double bound = 0.001 * random.integer(1, 100);
    DepthNote note;
    find_corrections(truth, scale, {.bound = bound}, sent, note);
    apply_corrections(note, received);
    const Samples wanted = samples_of(truth);
    const Samples got = samples_of(received);
    ASSERT_EQ(got, samples_of(sent)) << seed;
    for (size_t k = 0; k < got.size(); ++k) {
      ASSERT_LE(std::abs(millimetres(got[k]) - millimetres(wanted[k])),
                bound * millimetres(wanted[k]));
    }
  }
}

TEST(Sides, NameTheNearerRowAndKeepToTheirBytes) {
  size_t said = 0;
  for (int seed = 1; seed <= 60; ++seed) {
    Random random(seed);
    const CodeBuffer truth = random_map(random);
    const int phase = seed % 2;
    const ConstCodes kept{truth.row(phase), 2 * truth.stride, truth.width,
                          ceil_div(truth.height - phase, 2)};
    const double bytes = seed % 3 == 0 ? 2 : 0;
    DepthNote note;
    encode_sides(kept, truth, phase, 500, bytes, note);
    Sides sides;
    sides.decode(note, kept);
    size_t count = 0;
    for (int row = 0; row < kept.height; ++row) {
      for (const auto [x, is_above] : sides.below(row)) {
        const int code = truth.row(2 * row + phase + 1)[x];
        ASSERT_LT(std::abs(kept.row(is_above ? row : row + 1)[x] - code),
                  std::abs(kept.row(is_above ? row + 1 : row)[x] - code));
        ++count;
      }
    }
    EXPECT_TRUE(bytes == 0 || count <= 16) << count;
    said += count;
  }
  EXPECT_GT(said, 1000U);
}

std::vector<uint8_t> random_bytes(Random& random, int count) {
  std::vector<uint8_t> bytes(count);
  for (uint8_t& byte : bytes) byte = random.integer(0, 255);
  return bytes;
}

TEST(DepthNotes, AreReadAsWrittenAndNotWhenCutShort) {
  Random random(1);
  DepthNotes notes;
  notes[2] = DepthNote{.range = {300, 7}, .hole_sixteenths = 9, .holes = random_bytes(random, 50)};
  notes[7] = DepthNote{.noise = 65535,
                       .is_final = true,
                       .quantum = 65535,
                       .growth = 5,
                       .corrections = random_bytes(random, 9),
                       .edge = 800,
                       .sides = random_bytes(random, 3)};
  const std::vector<uint8_t> bytes = write_depth_notes(notes, 255);
  DepthNotes read;
  EXPECT_THROW(read_depth_notes(std::span(bytes).first(bytes.size() - 1), read), InvalidInput);
  EXPECT_EQ(read, DepthNotes());
  read_depth_notes(bytes, read);
  EXPECT_EQ(read, notes);
}

TEST(DepthNotes, LongOnesAreSplitAndCountOnlyWhenWholeAndForTheirPicture) {
  Random random(1);
  const std::vector<uint8_t> bytes = random_bytes(random, 120000);
  const std::vector<SeiMessage> messages = sealed_messages(kDepthNotesUuid, bytes, 77);
  ASSERT_EQ(messages.size(), 3U);
  const auto joined = [&](std::initializer_list<int> parts, uint32_t digest) {
    SealedJoiner joiner(kDepthNotesUuid);
    for (const int part : parts) {
      const auto& [type, payload] = messages[part];
      EXPECT_LE(payload.size(), 16 + kMostSideDataBytes);
      joiner.add(payload);
    }
    return joiner.take(digest);
  };
  EXPECT_EQ(joined({0, 1, 2}, 77), bytes);
  EXPECT_EQ(joined({0, 0, 1, 2}, 77), bytes);
  EXPECT_THAT(joined({0, 2}, 77), testing::IsEmpty());
  EXPECT_THAT(joined({0, 1, 2}, 78), testing::IsEmpty());
}

}  // namespace
}  // namespace mvd::test
