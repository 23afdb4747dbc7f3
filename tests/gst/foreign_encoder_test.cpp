#include <gmock/gmock.h>

#include <cstring>

#include "devices.h"
#include "sender_rig.h"

namespace mvd::test {
namespace {

using testing::ElementsAre;
using testing::ElementsAreArray;

Consumer link_of(double kbit_rate, bool is_full = false) {
  return {.wish = {kbit_rate, 0, is_full, true}, .reports_losses = true};
}

Element encoder_of(const SenderRig& rig) {
  GstElement* encoder = nullptr;
  g_object_get(rig.element("enc").get(), "encoder", &encoder, nullptr);
  return Element(encoder);
}

int kbit_rate_of(const SenderRig& rig) {
  const Element encoder = encoder_of(rig);
  int rate = 0;
  if (g_object_class_find_property(G_OBJECT_GET_CLASS(encoder.get()), "stats") == nullptr) {
    g_object_get(encoder.get(), "bitrate", &rate, nullptr);
    return rate / 1000;
  }
  GstStructure* stats = nullptr;
  g_object_get(encoder.get(), "stats", &stats, nullptr);
  gst_structure_get_int(gst::Structure(stats).get(), "kbit-rate", &rate);
  return rate;
}

class ForeignEncoder : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override { register_devices(); }
};

TEST_P(ForeignEncoder, FollowsALinkAndKeepsItsFramesTimes) {
  SenderRig rig(text("mvdenc name=enc bitrate=400 layout=full encoder=", GetParam(),
                     " ! tee name=t ! ", appsink("link")));
  TestConsumer link(rig, "link", link_of(0));
  rig.push(15);
  std::vector<Sample> units = rig.take("link", 15);
  EXPECT_NEAR(kbit_rate_of(rig), 400, 1);
  EXPECT_NEAR(gst::bitrate_before(rig.pad("link", "sink").get()), 400, 1);

  link.say(link_of(200, true));
  rig.push(2);
  link.say(link_of(200));
  rig.push(5);
  EXPECT_LE(kbit_rate_of(rig), 200);
  EXPECT_GT(kbit_rate_of(rig), 160);
  EXPECT_NEAR(gst::bitrate_before(rig.pad("link", "sink").get()), 400, 1) << "the ceiling stays";

  Consumer asking = link_of(200);
  asking.lost = 20 * kFrameTime;
  link.say(asking);
  rig.push(3);
  for (Sample& unit : rig.finish("link")) units.push_back(std::move(unit));

  std::vector<int> frames;
  const Harness receiver = launch("mvddec");
  for (const Sample& unit : units) {
    if (frames.empty())
      gst_harness_set_src_caps(receiver.get(), gst_caps_ref(gst_sample_get_caps(unit.get())));
    frames.push_back(frame_of(unit));
    gst_harness_push(receiver.get(), gst_buffer_ref(gst_sample_get_buffer(unit.get())));
  }
  std::vector<int> expected;
  for (int frame = 0; frame < 25; ++frame) {
    if (frame != 15 && frame != 16) expected.push_back(frame);
  }
  EXPECT_THAT(frames, ElementsAreArray(expected));
  // A new rate costs some of them a keyframe.
  std::vector<int> keyframes = keyframes_in(units);
  std::erase(keyframes, 17);
  EXPECT_THAT(keyframes, ElementsAre(0, 22));
  gst_harness_push_event(receiver.get(), gst_event_new_eos());
  for (size_t k = 0; k < units.size(); ++k)
    ASSERT_NE(gst_buffer_get_size(pull(receiver).get()), 0U);
}

INSTANTIATE_TEST_SUITE_P(
    Table, ForeignEncoder,
    testing::Values("openh264enc", "v4l2h264enc", "nvv4l2h264enc", "nvh264enc", "vah264enc",
                    "qsvh264enc", "mpph264enc",
                    "otherenc rate-property=speed rate-unit=8 keyframe-signal=refresh"),
    [](const auto& each) {
      return std::string(each.param).substr(0, std::strcspn(each.param, " "));
    });

TEST(ForeignEncoders, TheUsersOwnSettingsComeFirstAndAreThereAgainAfterwards) {
  SenderRig rig(
      text("mvdenc name=enc bitrate=900 layout=full encoder=\"openh264enc bitrate=300000 "
           "gop-size=7 rate-control=quality qp-min=20\" ! ",
           appsink("link")));
  const TestConsumer link(rig, "link", link_of(150));
  rig.push(16);
  EXPECT_THAT(keyframes_in(rig.take("link", 16)), ElementsAre(0, 7, 14));
  EXPECT_EQ(gst::bitrate_before(rig.pad("link", "sink").get()), 300);
  gst_element_set_state(GST_ELEMENT(rig.bin()), GST_STATE_NULL);
  guint rate = 0;
  guint interval = 0;
  guint least_qp = 0;
  gboolean detects = FALSE;
  g_object_get(encoder_of(rig).get(), "bitrate", &rate, "gop-size", &interval, "qp-min", &least_qp,
               "scene-change-detection", &detects, nullptr);
  EXPECT_THAT((std::array{rate, interval, least_qp, static_cast<guint>(detects)}),
              ElementsAre(300000, 7, 20, 1));
}

TEST(ForeignEncoders, AChainLinkedByHandFollowsALinkToo) {
  SenderRig rig(
      text("mvdcompdown name=enc ! queue ! x264enc name=x tune=zerolatency bitrate=500 ! "
           "etaextract ! ",
           appsink("link")));
  const TestConsumer link(rig, "link", link_of(200));
  rig.push(3);
  rig.take("link", 3);
  rig.push(1);
  guint rate = 0;
  g_object_get(rig.element("x").get(), "bitrate", &rate, nullptr);
  EXPECT_EQ(rate, 200U);
  EXPECT_EQ(gst::bitrate_before(rig.pad("link", "sink").get()), 500);
}

TEST(ForeignEncoders, OneAtAConstantQuantiserHasNoRateToFollow) {
  SenderRig rig(
      text("mvdenc name=enc encoder=\"identity ! x264enc pass=quant tune=zerolatency\" ! ",
           appsink("link")));
  rig.push(1);
  EXPECT_EQ(gst::bitrate_before(rig.pad("link", "sink").get()), 0);
}

}  // namespace
}  // namespace mvd::test
