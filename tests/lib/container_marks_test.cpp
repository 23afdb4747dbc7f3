// What the real muxers write, and what ffprobe makes of it, is in tests/system/test_formats.py.
#include "format/container_marks.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace mvd {
namespace {

using Octets = std::vector<uint8_t>;

Octets operator+(Octets a, const Octets& b) {
  std::copy(b.begin(), b.end(), std::back_inserter(a));
  return a;
}

/// With a size of two bytes.
Octets element(const Octets& id, const Octets& body) {
  return id +
         Octets{static_cast<uint8_t>(0x40 | body.size() >> 8), static_cast<uint8_t>(body.size())} +
         body;
}

Octets tracks(const Octets& video, const Octets& record) {
  const Octets sound = element({0xAE}, element({0x63, 0xA2}, {9, 9}));
  return Octets{1, 2, 3} +
         element({0x16, 0x54, 0xAE, 0x6B},
                 sound + element({0xAE}, element({0xE0}, video) + element({0x86}, {'V'}) +
                                             element({0x63, 0xA2}, record))) +
         Octets{4, 5};
}

TEST(ContainerMarks, InMatroskaTheyMoveIntoTheVideoElement) {
  const Octets marks = container_marks(FileKind::kMatroska, true, Projection::kVr180);
  const Octets record{1, 100, 0, 31};
  Octets header = tracks({0xB0, 0x81, 64}, record + marks);
  ASSERT_TRUE(settle_marks(FileKind::kMatroska, header, record + marks, marks.size()));
  EXPECT_EQ(header, tracks(Octets{0xB0, 0x81, 64} + marks, record));
}

Octets box(std::string_view type, const Octets& body) {
  const size_t size = 8 + body.size();
  return Octets{0, 0, static_cast<uint8_t>(size >> 8), static_cast<uint8_t>(size)} +
         Octets(type.begin(), type.end()) + body;
}

/// With a timescale of 3000.
Octets media(const Octets& record) {
  const Octets entries = box(
      "stsd", Octets(8) + box("avc1", Octets(78) + box("avcC", record) + box("pasp", Octets(8))));
  return box("mdia", box("mdhd", Octets(12) + Octets{0, 0, 0x0B, 0xB8} + Octets(8)) +
                         box("minf", box("stbl", entries)));
}

TEST(ContainerMarks, AnEditListMovesBeforeTheMediaAndCountsInItsUnits) {
  const Octets own{1, 100, 0, 31};
  const Octets record = own + edit_list();
  Octets header = box("trak", media(record));
  ASSERT_TRUE(settle_edit_list(header, record, 66'666'666));
  const Octets edit{0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 200, 0, 1, 0, 0};
  EXPECT_EQ(header, box("trak", box("edts", box("elst", edit)) + media(own)));
  std::mt19937 dice(4);
  for (int round = 0; round < 3000; ++round) {
    Octets given = media(record);
    for (int k = 0; k < 3; ++k) given[dice() % given.size()] = dice();
    given.erase(given.begin(),
                given.begin() + static_cast<int>(dice() % 8 == 0 ? dice() % 200 : 0));
    header = given;
    const bool is_settled = settle_edit_list(header, record, 1);
    ASSERT_NE(is_settled, header == given);
  }
}

TEST(ContainerMarks, AHeaderThatIsNotAsExpectedStaysAsItIsOrKeepsItsBytes) {
  std::mt19937 dice(3);
  const Octets marks = container_marks(FileKind::kMatroska, true, Projection::kVr180);
  const Octets record = Octets{1, 100, 0, 31} + marks;
  for (int round = 0; round < 3000; ++round) {
    Octets given = tracks({0xB0, 0x81, 64}, record);
    for (int k = 0; k < 3; ++k) given[dice() % (given.size() - record.size())] = dice();
    given.erase(given.begin(), given.begin() + static_cast<int>(dice() % 6));
    Octets header = given;
    const FileKind kind = round % 4 == 0 ? FileKind::kMp4 : FileKind::kMatroska;
    if (settle_marks(kind, header, record, marks.size())) {
      EXPECT_NE(std::search(header.begin(), header.end(), marks.begin(), marks.end()),
                header.end());
    } else {
      EXPECT_EQ(header, given);
    }
  }
}

}  // namespace
}  // namespace mvd
