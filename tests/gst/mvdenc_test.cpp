// How the sender follows its consumers, what it passes on, and what it logs.
#include <gmock/gmock.h>

#include <atomic>

#include "common/restoring_event.h"
#include "sender_rig.h"

namespace mvd::test {
namespace {

using testing::Contains;
using testing::ContainsRegex;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr const char* kFixed = "mvdenc name=enc layout=full scale-x=8 packing=frame bitrate=300 ";
constexpr const char* kHandLinked =
    "mvdcompdown name=enc layout=full ! x264enc tune=zerolatency ! etaextract ";
constexpr Consumer kLink{.wish = {.asks_for_keyframes = true}, .reports_losses = true};
constexpr Consumer kFullLink{.wish = {.is_full = true, .asks_for_keyframes = true},
                             .reports_losses = true};

std::string two_branches(const std::string& sender) {
  return text(sender, "! tee name=t ! queue !", appsink("link"), "t. ! queue !", appsink("other"));
}

/// Of 10 frames, for 4 of which the consumers say `busy`.
size_t frames_sent(SenderRig& rig, const std::vector<std::pair<TestConsumer*, Consumer>>& busy) {
  rig.push(3);
  const size_t first = rig.take("link", 3).size();
  for (const auto& [consumer, says] : busy) consumer->say(says);
  rig.push(4);
  for (const auto& [consumer, says] : busy) consumer->say(kLink);
  rig.push(3);
  const size_t rest = rig.finish("link").size();
  if (rig.element("other")) rig.take("other", SIZE_MAX);
  return first + rest;
}

int width_of(const Sample& unit) {
  int width = 0;
  gst_structure_get_int(gst_caps_get_structure(gst_sample_get_caps(unit.get()), 0), "width",
                        &width);
  return width;
}

TEST(MvdEnc, WhatIsSetBetweenTwoFramesHoldsFromTheSecondThoughStagesOverlap) {
  SenderRig rig("mvdenc name=enc scale-x=8 packing=frame speed-preset=veryslow !" + appsink("out"));
  rig.waits_for_each = false;
  const Element enc = rig.element("enc");
  rig.push(2);
  g_object_set(enc.get(), "scale-x", 4, nullptr);
  rig.push(2);
  gst_element_send_event(rig.element("out").get(),
                         gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
  rig.push(2);
  EXPECT_EQ(keyframes_in(rig.finish("out")), (std::vector{0, 2, 4}));
}

TEST(MvdEnc, SkipsFramesWhileItsOnlyConsumerIsFull) {
  for (const char* sender :
       {kFixed, "mvdenc name=enc packing=frame codec=h265 ",
        "mvdcompdown name=enc packing=frame ! x264enc tune=zerolatency ! etaextract "}) {
    SenderRig rig(text(sender, "!", appsink("link")));
    TestConsumer link(rig, "link", kLink);
    EXPECT_EQ(frames_sent(rig, {{&link, kFullLink}}), 6) << sender;
  }
}

TEST(MvdEnc, SkipsOnlyWhileEveryConsumerIsFull) {
  for (const auto& [other_says, frames] :
       {std::pair{kFullLink, 6}, {kLink, 10}, {Consumer(), 10}}) {
    SenderRig rig(two_branches(kFixed));
    TestConsumer link(rig, "link", kLink);
    TestConsumer other(rig, "other", kLink);
    EXPECT_EQ(frames_sent(rig, {{&link, kFullLink}, {&other, other_says}}), frames);
  }
}

TEST(MvdEnc, SqueezesFramesOnlyWhileEveryConsumerIsBehind) {
  constexpr Consumer kBehind{.wish = {.asks_for_keyframes = true, .is_behind = true}};
  /// Of the 8 frames for which they say so, and of the 8 after.
  const auto bytes = [&](const Consumer& link_says, const Consumer& other_says) {
    SenderRig rig(two_branches(kFixed));
    TestConsumer link(rig, "link", kLink);
    TestConsumer other(rig, "other", kLink);
    rig.push(12);
    rig.take("link", 12);
    std::vector<double> sums;
    for (const bool is_said : {true, false}) {
      link.say(is_said ? link_says : kLink);
      other.say(is_said ? other_says : kLink);
      rig.push(8);
      const std::vector<Sample> units = rig.take("link", 8);
      EXPECT_THAT(keyframes_in(units), IsEmpty());
      sums.push_back(0);
      for (const Sample& unit : units)
        sums.back() += static_cast<double>(gst_buffer_get_size(gst_sample_get_buffer(unit.get())));
    }
    rig.finish("link");
    rig.take("other", SIZE_MAX);
    return sums;
  };
  const std::vector<double> usual = bytes(kLink, kLink);
  const std::vector<double> squeezed = bytes(kBehind, kFullLink);
  EXPECT_LT(squeezed[0], 0.3 * usual[0]);
  EXPECT_GT(squeezed[1], 0.8 * usual[1]);
  EXPECT_GT(bytes(kBehind, Consumer())[0], 0.8 * usual[0]);
}

TEST(MvdEnc, SparesTheReceiverTheMatchingOnlyIfEveryLinkIsWide) {
  const auto is_matched = [](bool is_other_wide) {
    SenderRig rig(two_branches(kFixed));
    const TestConsumer link(rig, "link", {.wish = {.is_wide = true}});
    const TestConsumer other(rig, "other", {.wish = {.is_wide = is_other_wide}});
    rig.push(1);
    rig.take("link", 1);
    rig.push(40);
    rig.finish("link");
    rig.take("other", SIZE_MAX);
    GstStructure* stats = nullptr;
    g_object_get(rig.element("enc").get(), "stats", &stats, nullptr);
    gboolean found = FALSE;
    EXPECT_TRUE(gst_structure_get_boolean(gst::Structure(stats).get(), "matched", &found));
    return found != FALSE;
  };
  EXPECT_TRUE(is_matched(false));
  EXPECT_FALSE(is_matched(true));
}

TEST(MvdEnc, AsksForNoFusionOnAWideLinkWhereItGainsLittle) {
  const auto method = [](bool is_wide) {
    SenderRig rig(text("mvdenc name=enc layout=full scale-x=8 packing=frame bitrate=6000 ! ",
                       "identity name=link !", appsink("out")));
    const TestConsumer link(rig, "link", {.wish = {.is_wide = is_wide}});
    rig.push(20);
    rig.finish("out");
    GstStructure* stats = nullptr;
    g_object_get(rig.element("enc").get(), "stats", &stats, nullptr);
    return std::string(gst_structure_get_string(gst::Structure(stats).get(), "fusion"));
  };
  EXPECT_EQ(method(false), "wiener");
  EXPECT_EQ(method(true), "lanczos");
}

TEST(MvdEnc, ReportsTheTimeForWhichItLooksAhead) {
  for (const auto& [asked, frames] : {std::pair{0, 0}, {100, 0}, {430, 10}, {10000, 64}}) {
    SenderRig rig(text(kFixed, "look-ahead=", asked, " !", appsink("out")));
    rig.answer_latency_queries();
    rig.push(1);
    const gst::QueryRef query(gst_query_new_latency());
    ASSERT_TRUE(gst_pad_query(rig.pad("enc", "src").get(), query.get()));
    GstClockTime least = GST_CLOCK_TIME_NONE;
    gst_query_parse_latency(query.get(), nullptr, &least, nullptr);
    EXPECT_EQ(least, frames * kFrameTime) << asked;
    EXPECT_EQ(rig.finish("out").size(), 1);
  }
}

TEST(MvdEnc, WhatItHoldsGoesOutBeforeANewSegmentButNotAfterAFlush) {
  for (const bool flushes : {false, true}) {
    SenderRig rig(text(kFixed, "look-ahead=400 !", appsink("out")));
    rig.push(5);
    if (flushes) rig.send(gst_event_new_flush_start());
    if (flushes) rig.send(gst_event_new_flush_stop(TRUE));
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    segment.base = 100 * kFrameTime;
    rig.send(gst_event_new_segment(&segment));
    rig.push(12);
    const std::vector<Sample> units = rig.finish("out");
    std::set<int> frames;
    for (const Sample& unit : units) frames.insert(frame_of(unit));
    EXPECT_EQ(frames.size(), flushes ? 12 : 17);
    EXPECT_EQ(*frames.rbegin(), 116);
    EXPECT_EQ(keyframes_in(units), (flushes ? std::vector{105} : std::vector{0, 105}));
  }
}

TEST(MvdDec, TellsUpstreamHowLongItTakes) {
  SenderRig rig(text(kFixed, "! identity name=link ! mvddec !", appsink("out")));
  std::atomic<int64_t> told = 0;
  gst_pad_add_probe(
      rig.pad("link", "src").get(), GST_PAD_PROBE_TYPE_EVENT_UPSTREAM,
      [](GstPad*, GstPadProbeInfo* info, gpointer data) {
        if (const auto time = gst::restoring_time_in(GST_PAD_PROBE_INFO_EVENT(info)))
          *static_cast<std::atomic<int64_t>*>(data) = *time;
        return GST_PAD_PROBE_OK;
      },
      &told, nullptr);
  const GstClockTime began = gst_util_get_timestamp();
  rig.push(3);
  rig.finish("out");
  EXPECT_GT(told, 0);
  EXPECT_LT(told, gst_util_get_timestamp() - began);
}

TEST(MvdEnc, AFilesKeyframesWaitBesideALink) {
  const auto keyframes = [](const std::string& sender, double kbit_rate, Role role) {
    SenderRig rig(two_branches(sender));
    TestConsumer link(rig, "link", kLink);
    const TestConsumer other(rig, "other", {.role = role});
    for (int k = 0; k < 3; ++k) {
      link.say({.wish = {kbit_rate, 0, false, true}, .reports_losses = true});
      rig.push(21);
    }
    std::vector<int> found = keyframes_in(rig.finish("link"));
    rig.take("other", SIZE_MAX);
    return found;
  };
  EXPECT_THAT(keyframes(kFixed, 150, Role::kFile), ElementsAre(0));
  EXPECT_THAT(keyframes(kFixed, 0, Role::kFile), ElementsAre(0, 60)) << "a link with no rate";
  EXPECT_THAT(keyframes(kFixed, 150, Role::kOther), ElementsAre(0, 60));
  EXPECT_THAT(keyframes(text(kFixed, "key-int-max=60 "), 150, Role::kFile), ElementsAre(0, 60));
}

TEST(MvdEnc, AStockSinkGetsEveryFrameWhateverALinkSays) {
  SenderRig rig(two_branches(kFixed));
  TestConsumer link(rig, "link", kLink);
  EXPECT_EQ(frames_sent(rig, {{&link, kFullLink}}), 10);
}

TEST(MvdEnc, AStockSinkThatJoinsEndsTheSkipping) {
  SenderRig rig(text(kFixed, "! tee name=t ! queue !", appsink("link")));
  TestConsumer link(rig, "link", kLink);
  rig.push(3);
  rig.take("link", 3);
  link.say(kFullLink);
  rig.push(2);
  GstElement* late = gst_parse_launch(appsink("late").c_str(), nullptr);
  gst_bin_add(rig.bin(), late);
  gst_element_sync_state_with_parent(late);
  gst_element_link(rig.element("t").get(), late);
  rig.push(2);
  EXPECT_EQ(frame_of(rig.take("late", 2).at(0)), 5);
  rig.push(4);
  EXPECT_EQ(rig.finish("late").size(), 4);
  rig.take("link", SIZE_MAX);
}

TEST(MvdEnc, LinksCountsConsumersThatAreInAnotherPipeline) {
  for (const auto& [links, frames] : {std::pair{1, 6}, {2, 10}}) {
    SenderRig rig(two_branches(text(kFixed, "links=", links, " ")));
    TestConsumer link(rig, "link", kLink);
    EXPECT_EQ(frames_sent(rig, {{&link, kFullLink}}), frames);
  }
}

TEST(MvdEnc, KeyframesEndOnlyIfAllAskForThemAndNoIntervalIsSet) {
  const auto keyframes = [](const std::string& description) {
    SenderRig rig(description);
    const TestConsumer link(rig, "link", kLink);
    rig.push(1);
    rig.take("link", 1);
    rig.push(62);
    std::vector<int> found = keyframes_in(rig.finish("link"));
    if (rig.element("other")) rig.take("other", SIZE_MAX);
    return found;
  };
  EXPECT_THAT(keyframes(text(kFixed, "!", appsink("link"))), IsEmpty());
  EXPECT_THAT(keyframes(text(kFixed, "key-int-max=60 !", appsink("link"))), ElementsAre(60));
  EXPECT_THAT(keyframes(two_branches(kFixed)), ElementsAre(60));
}

TEST(MvdEnc, ALossCostsNoKeyframeWhereTheConsumerWasHeardAtTheStart) {
  for (const bool reports_losses : {true, false}) {
    SenderRig rig(text(kFixed, "!", appsink("link")));
    TestConsumer link(rig, "link", {.reports_losses = reports_losses});
    rig.push(6);
    link.say({.reports_losses = reports_losses, .lost = 4 * kFrameTime});
    rig.push(3);
    EXPECT_EQ(keyframes_in(rig.finish("link")),
              (reports_losses ? std::vector{0} : std::vector{0, 6}));
  }
}

TEST(MvdEnc, KeepsTheFullSizeForAConsumerOrAMuxerWithFixedHeaders) {
  const auto width = [](const std::string& branch, bool fixed_headers = false) {
    SenderRig rig(
        text("mvdenc name=enc bitrate=20 packing=frame ! tee name=t ! queue ! h264parse !",
             appsink("link"), "t. ! queue ! ", branch, " !", appsink("other")));
    const TestConsumer link(rig, "link", {.fixed_headers = fixed_headers});
    rig.push(2);
    const int found = width_of(rig.finish("link").at(0));
    rig.take("other", SIZE_MAX);
    return found;
  };
  constexpr int kFull = 2 * SenderRig::kWidth;
  EXPECT_EQ(width("identity", true), kFull);
  for (const char* fixed :
       {"h264parse ! matroskamux", "h264parse ! mp4mux fragment-duration=100 streamable=true"})
    EXPECT_EQ(width(fixed), kFull) << fixed;
  for (const char* open : {"identity", "h264parse ! mpegtsmux", "h264parse ! flvmux",
                           "h264parse ! rtph264pay", "mvddec"})
    EXPECT_LT(width(open), kFull) << open;
}

TEST(MvdEnc, PassesOnTimecodesAndCaptureTimes) {
  const Caps clock(gst_caps_new_empty_simple("timestamp/x-unix"));
  for (const char* sender : {kFixed, kHandLinked, "mvdenc name=enc codec=h265 packing=alternate ",
                             "mvdenc name=enc encoder=x264enc "}) {
    SenderRig rig(text(sender, "!", appsink("out")));
    rig.push(6, [&](GstBuffer* buffer, int frame) {
      gst_buffer_add_reference_timestamp_meta(buffer, clock.get(), 1000 + frame,
                                              GST_CLOCK_TIME_NONE);
      gst_buffer_add_video_time_code_meta_full(buffer, 25, 1, nullptr,
                                               GST_VIDEO_TIME_CODE_FLAGS_NONE, 1, 2, 3, frame, 0);
      gst_buffer_add_video_region_of_interest_meta(buffer, "face", 0, 0, 8, 8);
    });
    int stamped = 0;
    for (const Sample& unit : rig.finish("out")) {
      GstBuffer* buffer = gst_sample_get_buffer(unit.get());
      EXPECT_EQ(gst_buffer_get_video_region_of_interest_meta(buffer), nullptr) << "it has moved";
      const auto* taken = gst_buffer_get_reference_timestamp_meta(buffer, clock.get());
      if (taken == nullptr) continue;
      ++stamped;
      EXPECT_EQ(taken->timestamp, 1000 + frame_of(unit)) << sender;
      ASSERT_EQ(gst_buffer_get_n_meta(buffer, GST_VIDEO_TIME_CODE_META_API_TYPE), 1) << sender;
      EXPECT_EQ(gst_buffer_get_video_time_code_meta(buffer)->tc.frames, frame_of(unit)) << sender;
    }
    EXPECT_EQ(stamped, 6) << sender;
  }
}

/// The lines of one category at INFO, while this lives. They come from the pushing thread.
class Log {
 public:
  explicit Log(const char* category) : category_(category) {
    gst_debug_remove_log_function(gst_debug_log_default);
    gst_debug_add_log_function(write, this, nullptr);
    gst_debug_set_threshold_for_name(category, GST_LEVEL_INFO);
  }
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log() {
    gst_debug_unset_threshold_for_name(category_);
    gst_debug_remove_log_function(write);
    gst_debug_add_log_function(gst_debug_log_default, nullptr, nullptr);
  }

  std::vector<std::string> lines;

 private:
  static void write(GstDebugCategory* category, GstDebugLevel /*level*/, const gchar* /*file*/,
                    const gchar* /*function*/, gint /*line*/, GObject* /*object*/,
                    GstDebugMessage* message, gpointer data) {
    auto* self = static_cast<Log*>(data);
    if (g_str_equal(gst_debug_category_get_name(category), self->category_) != FALSE)
      self->lines.emplace_back(gst_debug_message_get(message));
  }

  const char* category_;
};

TEST(MvdEnc, LogsEachDecisionWithItsReason) {
  const Log log("mvdenc");
  SenderRig rig(
      text("mvdenc name=enc bitrate=2000 packing=frame key-int-max=4 !", appsink("link")));
  TestConsumer link(rig, "link", kLink);
  rig.push(6);
  rig.take("link", 6);
  gst_element_send_event(rig.element("link").get(),
                         gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
  rig.push(1);
  link.say(kFullLink);
  rig.push(1);
  link.say({.wish = {.kbit_rate = 20}});
  rig.push(1);
  link.say({});
  g_object_set(rig.element("enc").get(), "bitrate", 15, nullptr);
  rig.push(1);
  rig.finish("link");
  for (const char* line :
       {"at 0.000 s, keyframe: the stream starts", "at 0.160 s, keyframe: the key interval is over",
        "at 0.240 s, keyframe: downstream asked for it",
        "at 0.280 s, frame skipped: every consumer is full",
        "at 0.320 s, rate cut to 20 kbit/s: consumer [0-9]+ takes no more",
        "at 0.360 s, new size [0-9]+x[0-9]+ .*: it suits the new bitrate",
        "at 0.360 s, keyframe: the size or the format has changed"}) {
    EXPECT_THAT(log.lines, Contains(ContainsRegex(line)));
  }
}

TEST(MvdCompDown, LogsItsOwnDecisionsWhereItStandsAlone) {
  const Log log("mvdcompdown");
  SenderRig rig(text(kHandLinked, "!", appsink("link")));
  TestConsumer link(rig, "link", kLink);
  rig.push(2);
  link.say({.lost = kFrameTime});
  rig.push(1);
  EXPECT_THAT(keyframes_in(rig.finish("link")), ElementsAre(0, 2));
  EXPECT_THAT(log.lines, Contains("at 0.080 s, keyframe: a picture was lost"));
}

}  // namespace
}  // namespace mvd::test
