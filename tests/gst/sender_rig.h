// A sender that the test's own thread feeds. Each frame is planned before the next is pushed.
#pragma once

#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <functional>
#include <mutex>

#include "common/consumer_event.h"
#include "harness.h"
#include "image/error.h"
#include "scene/scene.h"

namespace mvd::test {

constexpr int64_t kFrameTime = GST_SECOND / 25;

inline std::string appsink(const std::string& name) {
  return text(" appsink sync=false async=false wait-on-eos=false name=", name, " ");
}

class SenderRig {
 public:
  static constexpr int kWidth = 192;  ///< Of a view.
  static constexpr int kHeight = 128;

  /// `description` has an element named "enc". It plays from the first `push` on.
  explicit SenderRig(const std::string& description)
      : pipeline_(gst_parse_launch(description.c_str(), nullptr)) {
    gst_pad_link(feed_.get(), pad("enc", "sink").get());
  }
  SenderRig(const SenderRig&) = delete;
  SenderRig& operator=(const SenderRig&) = delete;
  ~SenderRig() { gst_element_set_state(pipeline_.get(), GST_STATE_NULL); }

  GstBin* bin() const { return GST_BIN(pipeline_.get()); }
  Element element(const char* name) const { return Element(gst_bin_get_by_name(bin(), name)); }
  gst::ObjectRef<GstPad> pad(const char* name, const char* side) const {
    return gst::ObjectRef<GstPad>(gst_element_get_static_pad(element(name).get(), side));
  }

  void push(int count, const std::function<void(GstBuffer*, int)>& prepare = {}) {
    if (frames_ == 0) start();
    for (const int end = frames_ + count; frames_ < end; ++frames_) {
      Buffer buffer = render();
      GST_BUFFER_PTS(buffer.get()) = frames_ * kFrameTime;
      if (prepare) prepare(buffer.get(), frames_);
      ASSERT_EQ(gst_pad_push(feed_.get(), buffer.release()), GST_FLOW_OK);
      if (waits_for_each)
        gst_pad_peer_query(feed_.get(), gst::QueryRef(gst_query_new_drain()).get());
    }
  }

  bool waits_for_each = true;

  /// As a live source that has none.
  void answer_latency_queries() const {
    gst_pad_set_query_function(feed_.get(),
                               [](GstPad* pad, GstObject* parent, GstQuery* query) -> gboolean {
                                 if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
                                   return gst_pad_query_default(pad, parent, query);
                                 gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
                                 return TRUE;
                               });
  }

  void send(GstEvent* event) const { gst_pad_push_event(feed_.get(), event); }

  /// Waits for so many units, or for the end.
  std::vector<Sample> take(const char* sink, size_t count) const {
    std::vector<Sample> units;
    while (units.size() < count) {
      GstSample* pulled = nullptr;
      g_signal_emit_by_name(element(sink).get(), "try-pull-sample", 60 * GST_SECOND, &pulled);
      if (pulled == nullptr) break;
      units.emplace_back(pulled);
    }
    return units;
  }

  /// Ends the stream, and gives what has not been taken.
  std::vector<Sample> finish(const char* sink) const {
    send(gst_event_new_eos());
    return take(sink, SIZE_MAX);
  }

 private:
  void start() const {
    gst_element_set_state(pipeline_.get(), GST_STATE_PLAYING);
    gst_pad_set_active(feed_.get(), TRUE);
    gst_pad_push_event(feed_.get(), gst_event_new_stream_start("rig"));
    const Caps caps(gst_caps_from_string(
        text("video/x-raw,format=I420,framerate=25/1,width=", 2 * kWidth, ",height=", kHeight)
            .c_str()));
    gst_pad_push_event(feed_.get(), gst_event_new_caps(caps.get()));
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(feed_.get(), gst_event_new_segment(&segment));
  }

  Buffer render() const {
    constexpr size_t kLuma = size_t{2} * kWidth * kHeight;
    std::vector<uint8_t> bytes(kLuma * 3 / 2);
    const Picture both{{Bytes{bytes.data(), ptrdiff_t{2} * kWidth, 2 * kWidth, kHeight},
                        Bytes{&bytes[kLuma], kWidth, kWidth, kHeight / 2},
                        Bytes{&bytes[kLuma * 5 / 4], kWidth, kWidth, kHeight / 2}}};
    for (int view = 0; view < 2; ++view) {
      scene_.render({.seconds = frames_ / 25.0, .position = 1.0 * view},
                    both.crop(view * kWidth, 0, kWidth, kHeight));
    }
    return Buffer(gst_buffer_new_memdup(bytes.data(), bytes.size()));
  }

  Element pipeline_;
  gst::ObjectRef<GstPad> feed_ = gst::keep(gst_pad_new("feed", GST_PAD_SRC));
  Scene scene_{kWidth, kHeight, {1}};
  int frames_ = 0;
};

/// Makes a sink keep the contract in docs/elements.md.
class TestConsumer {
 public:
  TestConsumer(const SenderRig& rig, const char* sink, const Consumer& first)
      : pad_(rig.pad(sink, "sink")),
        said_(first),
        probe_(gst_pad_add_probe(pad_.get(), GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, hear, this,
                                 nullptr)) {}
  TestConsumer(const TestConsumer&) = delete;
  TestConsumer& operator=(const TestConsumer&) = delete;
  ~TestConsumer() { gst_pad_remove_probe(pad_.get(), probe_); }

  void say(Consumer consumer) {
    const std::lock_guard lock(mutex_);
    gst_pad_push_event(pad_.get(), gst::event_of({id_, consumer}).release());
    consumer.lost.reset();
    said_ = consumer;
  }

 private:
  static GstPadProbeReturn hear(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* self = static_cast<TestConsumer*>(data);
    GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
      const std::lock_guard lock(self->mutex_);
      self->say(self->said_);
    }
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION) return GST_PAD_PROBE_OK;
    gst_query_add_allocation_meta(query, gst::consumer_api(), nullptr);
    return GST_PAD_PROBE_HANDLED;
  }

  gst::ObjectRef<GstPad> pad_;
  const guint id_ = g_random_int();
  std::recursive_mutex mutex_;
  Consumer said_;
  gulong probe_;
};

inline int frame_of(const Sample& unit) {
  const GstClockTime pts = GST_BUFFER_PTS(gst_sample_get_buffer(unit.get()));
  return static_cast<int>(
      gst_segment_to_running_time(gst_sample_get_segment(unit.get()), GST_FORMAT_TIME, pts) /
      kFrameTime);
}

inline std::vector<int> keyframes_in(const std::vector<Sample>& units) {
  std::vector<int> found;
  for (const Sample& unit : units) {
    if (!GST_BUFFER_FLAG_IS_SET(gst_sample_get_buffer(unit.get()), GST_BUFFER_FLAG_DELTA_UNIT))
      found.push_back(frame_of(unit));
  }
  return found;
}

}  // namespace mvd::test
