// What the links' elements and etaparse say to a sender.
#include <gmock/gmock.h>

#include "common/consumer_event.h"
#include "harness.h"

namespace mvd::test {
namespace {

std::optional<Consumer> last_said(const Harness& harness) {
  std::optional<Consumer> last;
  while (const gst::EventRef event{gst_harness_try_pull_upstream_event(harness.get())}) {
    if (const auto heard = gst::announcement_in(event.get())) last = heard->consumer;
  }
  return last;
}

void expect_contract(const Harness& harness, bool reports_losses) {
  last_said(harness);
  const Caps taken(gst_pad_peer_query_caps(harness->srcpad, nullptr));
  EXPECT_EQ(last_said(harness), Consumer{.reports_losses = reports_losses});

  const Caps caps(gst_caps_from_string("video/x-h264"));
  const gst::QueryRef query(gst_query_new_allocation(caps.get(), FALSE));
  ASSERT_TRUE(gst_pad_peer_query(harness->srcpad, query.get()));
  EXPECT_TRUE(
      gst_query_find_allocation_meta(query.get(), g_type_from_name("GstMvdConsumerAPI"), nullptr));

  gst_element_set_state(harness->element, GST_STATE_READY);
  EXPECT_TRUE(last_said(harness).value_or(Consumer()).has_left);
  gst_element_set_state(harness->element, GST_STATE_PLAYING);
}

TEST(LinkConsumer, MvdTwccAnnouncesItselfAndLeaves) {
  expect_contract(Harness(gst_harness_new("mvdtwcc")), false);
}

TEST(LinkConsumer, MvdRtpSinkAnnouncesItselfAndLeaves) {
  // No picture is sent to this port.
  const Element sink(gst_element_factory_make("mvdrtpsink", nullptr));
  gst_object_ref_sink(sink.get());
  g_object_set(sink.get(), "uri", "rtp://127.0.0.1:19990", nullptr);
  GstIterator* sinks = gst_bin_iterate_sinks(GST_BIN(sink.get()));
  gst_iterator_foreach(
      sinks,
      [](const GValue* each, gpointer) {
        g_object_set(g_value_get_object(each), "async", FALSE, nullptr);
      },
      nullptr);
  gst_iterator_free(sinks);
  expect_contract(Harness(gst_harness_new_with_element(sink.get(), "sink", nullptr)), true);
}

TEST(LinkConsumer, EtaParseNamesNoSize) {
  const Harness parser(gst_harness_new("etaparse"));
  gst_harness_set_sink_caps_str(parser.get(), "video/x-h264, width=[16, 4096], height=[16, 4096]");
  const Caps taken(gst_pad_peer_query_caps(parser->srcpad, nullptr));
  ASSERT_EQ(gst_caps_get_size(taken.get()), 1);
  EXPECT_FALSE(gst_structure_has_field(gst_caps_get_structure(taken.get(), 0), "width"));
}

}  // namespace
}  // namespace mvd::test
