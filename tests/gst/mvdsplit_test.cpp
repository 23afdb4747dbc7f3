#include <gmock/gmock.h>

#include "harness.h"

namespace mvd::test {
namespace {

class MvdSplit : public testing::Test {
 protected:
  MvdSplit() { gst_harness_set_src_caps(left_.get(), output_caps(source_).release()); }

  GstFlowReturn push() { return gst_harness_push(left_.get(), gst_buffer_ref(pair_.get())); }
  Harness add(const char* pad) {
    return Harness(gst_harness_new_with_element(left_->element, nullptr, pad));
  }

  Harness source_ = launch("mvdtestsrc num-buffers=1 ! video/x-raw,width=256,height=64 ! identity");
  Buffer pair_ = pull(source_);
  Harness left_{gst_harness_new_with_padnames("mvdsplit", "sink", "view_0")};
};

TEST_F(MvdSplit, PadsComeAndGoWhilePlaying) {
  ASSERT_EQ(push(), GST_FLOW_OK);
  Harness depth = add("depth_1");
  ASSERT_EQ(push(), GST_FLOW_OK);
  EXPECT_EQ(bytes_of(pull(depth)).size(), 128U * 64 * 2);
  for (const GstEventType type : {GST_EVENT_STREAM_START, GST_EVENT_CAPS, GST_EVENT_SEGMENT}) {
    const std::unique_ptr<GstEvent, Releaser<gst_event_unref>> event(
        gst_harness_pull_event(depth.get()));
    EXPECT_EQ(GST_EVENT_TYPE(event.get()), type);
  }
  depth.reset();
  EXPECT_EQ(push(), GST_FLOW_OK);
  EXPECT_EQ(gst_harness_buffers_received(left_.get()), 3U);
}

TEST_F(MvdSplit, GoesOnAfterAFlush) {
  ASSERT_EQ(push(), GST_FLOW_OK);
  gst_harness_push_event(left_.get(), gst_event_new_flush_start());
  gst_harness_push_event(left_.get(), gst_event_new_flush_stop(TRUE));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_harness_push_event(left_.get(), gst_event_new_segment(&segment));
  ASSERT_EQ(push(), GST_FLOW_OK);
  EXPECT_EQ(bytes_of(pull(left_)), bytes_of(pull(left_)));
}

}  // namespace
}  // namespace mvd::test
