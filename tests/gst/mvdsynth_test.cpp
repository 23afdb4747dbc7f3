#include <gmock/gmock.h>
#include <gst/video/video.h>

#include "harness.h"

namespace mvd::test {
namespace {

class MvdSynth : public testing::Test {
 protected:
  MvdSynth() { gst_harness_set_src_caps(synth_.get(), output_caps(source_).release()); }

  std::vector<uint8_t> render(double position) {
    g_object_set(synth_->element, "position", position, nullptr);
    return bytes_of(Buffer(gst_harness_push_and_pull(synth_.get(), gst_buffer_ref(pair_.get()))));
  }
  int output_width() const {
    GstVideoInfo info;
    return gst_video_info_from_caps(&info, output_caps(synth_).get()) != FALSE ? info.width : 0;
  }

  Harness source_ = launch("mvdtestsrc num-buffers=1 ! video/x-raw,width=256,height=64 ! identity");
  Buffer pair_ = pull(source_);
  Harness synth_{gst_harness_new("mvdsynth")};
};

TEST_F(MvdSynth, PositionChangesWhilePlaying) {
  const auto first = render(0.25);
  EXPECT_NE(render(0.75), first);
  EXPECT_EQ(render(0.25), first);
  const GParamSpec* spec =
      g_object_class_find_property(G_OBJECT_GET_CLASS(synth_->element), "position");
  EXPECT_NE(spec->flags & GST_PARAM_CONTROLLABLE, 0);
}

TEST_F(MvdSynth, ViewsChangeWhilePlayingAndSpanTheRig) {
  render(0.5);
  EXPECT_EQ(output_width(), 128);
  g_object_set(synth_->element, "views", 2, nullptr);
  EXPECT_EQ(render(0.5), bytes_of(pair_));
  g_object_set(synth_->element, "views", 5, nullptr);
  render(0.5);
  EXPECT_EQ(output_width(), 5 * 128);
}

}  // namespace
}  // namespace mvd::test
