#include "format/access_unit.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "format/side_data.h"
#include "image/error.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

using Data = std::vector<uint8_t>;

Data joined(Data first, const Data& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

class AccessUnit : public testing::TestWithParam<Framing> {
 protected:
  static Data nal(int h264_type, int h265_type, const Data& body) {
    const Framing& framing = GetParam();
    const Data bytes =
        joined(framing.codec == Codec::kH264 ? Data{static_cast<uint8_t>(h264_type)}
                                             : Data{static_cast<uint8_t>(h265_type << 1), 1},
               body);
    if (framing.length_size == 0) return joined({0, 0, 0, 1}, bytes);
    Data length(framing.length_size);
    length.back() = bytes.size();
    return joined(length, bytes);
  }
  static Data slice(int number, bool first = true) {
    return nal(1, 1, {static_cast<uint8_t>(first ? 0x9A : 0x1A), static_cast<uint8_t>(number), 9});
  }
  static Data key_slice() { return nal(5, 19, {0x88, 0x84, 9}); }
  static Data sei(const Data& messages) { return nal(6, 39, joined(messages, {0x80})); }

  static Data write(const Data& unit, const Data& side, std::optional<PictureTag> tag = {}) {
    return write_access_unit(unit, GetParam(), side, tag);
  }
  static AccessUnitContent read(const Data& unit) { return read_access_unit(unit, GetParam()); }
  /// What arrives of a unit whose slice is lost.
  static Data sei_alone(int number, const Data& side, PictureTag tag) {
    Data unit = write(slice(number), side, tag);
    unit.resize(unit.size() - split_nals(unit, GetParam()).back().framed.size());
    return unit;
  }
};

TEST_P(AccessUnit, WhatIsWrittenIsRead) {
  Random random(1);
  for (int size = 1; size < 600; ++size) {
    Data side(size == 599 ? kMostSideDataBytes / 2 : size);
    for (uint8_t& byte : side) byte = random.chance(0.8F) ? random.integer(0, 3) : 255;
    PictureTag tag{random.integer(0, 7), random.integer(0, PictureTag::kInstants - 1)};
    if (random.chance(0.8F)) tag.check = random.integer(0, 255) << (8 * random.integer(0, 2));
    const bool key = random.chance(0.5F);
    const Data picture = key ? key_slice() : slice(size);
    const Data unit = write(joined(nal(9, 35, {0x10}), picture), side, tag);
    const AccessUnitContent content = read(unit);
    ASSERT_EQ(content.side_data, std::vector<Data>{side});
    ASSERT_TRUE(content.tag == tag);
    ASSERT_EQ(content.keyframe, key);
    ASSERT_TRUE(std::equal(picture.rbegin(), picture.rend() - 1, unit.rbegin()));
  }
}

TEST_P(AccessUnit, OtherPeoplesSeiIsKeptAndNotTakenForOurs) {
  const Data other = sei(joined({5, 20}, Data(20, 0x55)));
  const Data unit = joined(other, slice(1));
  EXPECT_TRUE(read(unit).side_data.empty());
  EXPECT_EQ(write(unit, {}), unit);
  const Data written = write(unit, {1, 2, 3}, PictureTag{});
  EXPECT_TRUE(std::equal(other.begin(), other.end(), written.begin()));
}

TEST_P(AccessUnit, ATagReplacesFramePacking) {
  const Data unit = joined(sei({45, 2, 0x82, 0x81}), slice(1));
  EXPECT_EQ(write(unit, {}, PictureTag{1, 2}), write(slice(1), {}, PictureTag{1, 2}));
  EXPECT_EQ(write(unit, {}), unit);
}

TEST_P(AccessUnit, TheTagOfALostPictureIsNotGivenToTheNext) {
  const Data lost = sei_alone(0, {1}, {0, 3});
  for (int later = 1; later <= 60; ++later) {
    const AccessUnitContent content = read(joined(lost, slice(later)));
    EXPECT_FALSE(content.tag) << later;
    EXPECT_EQ(content.side_data.size(), 1);
  }
  EXPECT_FALSE(read(joined(lost, slice(0, false))).tag);
  EXPECT_TRUE(read(joined(lost, write(slice(1), {}, PictureTag{1, 3}))).tag == (PictureTag{1, 3}));
}

TEST_P(AccessUnit, TheDigestIsOfTheSlicesAlone) {
  const auto digest = [](const Data& unit) { return read(write(unit, {}, PictureTag{})).digest; };
  EXPECT_EQ(digest(joined(sei({1, 1, 1}), slice(1))), digest(slice(1)));
  EXPECT_NE(digest(joined(slice(1), slice(2, false))), digest(slice(1)));
  EXPECT_NE(digest(slice(2)), digest(slice(1)));
}

TEST_P(AccessUnit, ARecoveryPointIsAnEntryButNoKeyframe) {
  EXPECT_FALSE(read(slice(1)).entry);
  const AccessUnitContent content = read(joined(sei({6, 1, 0xC4}), slice(1)));
  EXPECT_TRUE(content.entry);
  EXPECT_FALSE(content.keyframe);
}

TEST_P(AccessUnit, AFloodOfMessagesKeepsTheLastFew) {
  Data unit;
  for (uint8_t k = 1; k <= 100; ++k) unit = joined(unit, sei_alone(0, {k}, {}));
  const AccessUnitContent content = read(joined(unit, slice(0)));
  ASSERT_EQ(content.side_data.size(), 8);
  EXPECT_EQ(content.side_data.back(), Data{100});
}

TEST_P(AccessUnit, ACutUnitHasNoTag) {
  const Data unit = write(slice(1), Data(300, 0), PictureTag{1, 1});
  for (size_t size = 0; size + 3 < unit.size(); ++size) {
    EXPECT_FALSE(read(Data(unit.begin(), unit.begin() + size)).tag) << size;
  }
}

TEST_P(AccessUnit, AUnitWithNoPictureIsRefused) {
  EXPECT_THROW(write(sei({1, 1, 1}), {1}), InvalidInput);
}

INSTANTIATE_TEST_SUITE_P(Framings, AccessUnit,
                         testing::Values(Framing{Codec::kH264, 0}, Framing{Codec::kH264, 2},
                                         Framing{Codec::kH264, 4}, Framing{Codec::kH265, 0},
                                         Framing{Codec::kH265, 4}),
                         [](const auto& info) {
                           return text(info.param.codec == Codec::kH264 ? "h264_" : "h265_",
                                       info.param.length_size);
                         });

}  // namespace
}  // namespace mvd::test
