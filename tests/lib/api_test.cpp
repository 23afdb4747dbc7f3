// The installed library's own interface. Its example is run by tests/system/test_packaging.py.
#include <gtest/gtest.h>
#include <mvd/mvd.h>

#include <algorithm>
#include <stdexcept>

namespace mvd::api {
namespace {

TEST(Api, SideDataCrossesInAnAccessUnit) {
  Sender sender({.view = {64, 48}});
  Bytes original;
  Bytes coded;
  const Image packed = make_image(sender.packed_size(), coded);
  sender.pack(make_image({128, 48}, original), packed);
  const Bytes side_data = sender.fit(packed, true, 1000);

  for (const Codec codec : {Codec::kH264, Codec::kH265}) {
    const Bytes keyframe = codec == Codec::kH264 ? Bytes{0, 0, 0, 1, 0x65, 0x88, 0x84, 9}
                                                 : Bytes{0, 0, 0, 1, 0x26, 1, 0x88, 0x84, 9};
    EXPECT_TRUE(extract(codec, keyframe).empty());
    EXPECT_EQ(embed(codec, keyframe, {}), keyframe);
    const Bytes unit = embed(codec, keyframe, side_data);
    EXPECT_TRUE(std::equal(keyframe.rbegin(), keyframe.rend(), unit.rbegin()));
    EXPECT_EQ(extract(codec, unit), side_data);
    Receiver receiver;
    ASSERT_TRUE(receiver.accept(extract(codec, unit), true));
    EXPECT_EQ(receiver.restored_size().width, 128);
  }
}

Bytes packed_stripes(const SenderSettings& settings) {
  Sender sender(settings);
  Bytes original;
  const Image views = make_image({2 * settings.view.width, settings.view.height}, original);
  for (size_t k = 0; k < original.size(); ++k) original[k] = k % 3 == 0 ? 200 : 40;
  Bytes packed;
  sender.pack(views, make_image(sender.packed_size(), packed));
  return packed;
}

TEST(Api, PrefilterDefaultsAsMvdencDoes) {
  for (const auto& [fusion, usual] : {std::pair{"wiener", 0.75}, {"lanczos", 1}, {"paper", 0}}) {
    SenderSettings settings{.view = {64, 48}, .fusion = fusion};
    const Bytes unset = packed_stripes(settings);
    settings.prefilter = usual;
    EXPECT_EQ(packed_stripes(settings), unset) << fusion;
    settings.prefilter = 0.5;
    EXPECT_NE(packed_stripes(settings), unset) << fusion;
    settings.prefilter = 1.5;
    EXPECT_THROW(packed_stripes(settings), std::runtime_error);
  }
}

}  // namespace
}  // namespace mvd::api
