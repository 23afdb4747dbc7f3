#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "harness.h"

namespace mvd::test {
namespace {

std::vector<uint8_t> first_frame(const std::string& properties, const std::string& caps) {
  return bytes_of(pull(launch("mvdtestsrc num-buffers=1 " + properties +
                              " ! capsfilter caps=video/x-raw,height=48," + caps)));
}

TEST(TestSource, GivesSideBySideStereoByDefault) {
  const Harness source = launch("mvdtestsrc num-buffers=2");
  EXPECT_EQ(GST_BUFFER_PTS(pull(source).get()), 0U);
  EXPECT_EQ(GST_BUFFER_PTS(pull(source).get()), GST_SECOND / 30);
  GstVideoInfo info;
  ASSERT_TRUE(gst_video_info_from_caps(&info, output_caps(source).get()));
  EXPECT_EQ(GST_VIDEO_INFO_FORMAT(&info), GST_VIDEO_FORMAT_I420);
  EXPECT_EQ(info.width, 1280);
  EXPECT_EQ(info.height, 480);
  EXPECT_EQ(GST_VIDEO_INFO_MULTIVIEW_MODE(&info), GST_VIDEO_MULTIVIEW_MODE_SIDE_BY_SIDE);
}

TEST(TestSource, OneViewEqualsItsPartOfTheWhole) {
  const std::string rig = "views=3 exposure=1.2 vertical-offset=1.5 ";
  const auto whole = first_frame(rig, "width=192");
  for (int view = 0; view < 3; ++view) {
    const auto alone = first_frame(rig + "view=" + std::to_string(view), "width=64");
    for (int y = 0; y < 48; ++y) {
      ASSERT_TRUE(std::equal(&alone[y * 64], &alone[y * 64 + 64], &whole[y * 192 + view * 64]));
    }
  }
}

TEST(TestSource, PositionMovesAViewAlongTheLine) {
  const auto second = first_frame("noise=0 view=1", "width=64");
  EXPECT_EQ(first_frame("noise=0 view=0 position=1", "width=64"), second);
  EXPECT_NE(first_frame("noise=0 view=0 position=0.5", "width=64"), second);
}

TEST(TestSource, DepthIsTheSameInBothFormatsAndNeverZero) {
  const std::string depth = "view=0 depth=true disparity-offset=-6";
  const auto narrow = first_frame(depth, "width=256,format=GRAY8");
  const auto wide = first_frame(depth, "width=256,format=GRAY16_LE");
  ASSERT_EQ(wide.size(), 2 * narrow.size());
  for (size_t k = 0; k < narrow.size(); ++k) {
    ASSERT_EQ(wide[2 * k] + 256 * wide[2 * k + 1], narrow[k]);
  }
  EXPECT_EQ(*std::min_element(narrow.begin(), narrow.end()), 1);
  EXPECT_GT(*std::max_element(narrow.begin(), narrow.end()), 20);
}

TEST(TestSource, ASeekGivesTheFrameOfThatTime) {
  const std::string source = "mvdtestsrc num-buffers=5 ! capsfilter caps=video/x-raw,width=64";
  const Harness played = launch(source);
  for (int skipped = 0; skipped < 4; ++skipped) pull(played);
  const Buffer expected = pull(played);

  const Element pipeline(gst_parse_launch((source + " ! fakesink name=sink").c_str(), nullptr));
  gst_element_set_state(pipeline.get(), GST_STATE_PAUSED);
  gst_element_get_state(pipeline.get(), nullptr, nullptr, GST_CLOCK_TIME_NONE);
  EXPECT_TRUE(gst_element_seek_simple(pipeline.get(), GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
                                      GST_BUFFER_PTS(expected.get())));
  gst_element_get_state(pipeline.get(), nullptr, nullptr, GST_CLOCK_TIME_NONE);
  const Element sink(gst_bin_get_by_name(GST_BIN(pipeline.get()), "sink"));
  GstSample* last = nullptr;
  g_object_get(sink.get(), "last-sample", &last, nullptr);
  const Sample sample(last);
  gst_element_set_state(pipeline.get(), GST_STATE_NULL);

  ASSERT_TRUE(sample);
  const Buffer found(gst_buffer_ref(gst_sample_get_buffer(sample.get())));
  EXPECT_EQ(GST_BUFFER_PTS(found.get()), GST_BUFFER_PTS(expected.get()));
  EXPECT_EQ(bytes_of(found), bytes_of(expected));
}

}  // namespace
}  // namespace mvd::test
