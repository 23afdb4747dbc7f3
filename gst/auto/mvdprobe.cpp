// mvdprobe: a decodebin puts it after the parser of every H.264 and H.265 stream. It looks at the
// first pictures, and gives one of our streams other caps, for which mvdautodec is the decoder. Any
// other stream keeps its caps and its buffers, and so gets the decoder that it would have had.
//
//   gst-launch-1.0 playbin uri=file:///tmp/rig.mkv
//
// A decoder of high rank could not do this, since it is chosen before any picture has come.
#include "auto/mvdprobe.h"

#include <atomic>
#include <utility>

#include "auto/marked_caps.h"
#include "common/coded.h"
#include "receiver/cargo.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// A stream that is joined between keyframes tells nothing until the next. These bound the wait.
constexpr size_t kMostHeld = 1000;
constexpr GstClockTimeDiff kLongestWait = 5 * GST_SECOND;
constexpr const char* kParsedCaps = "video/x-h264, parsed=true; video/x-h265, parsed=true";

/// Then the decodebin is the decoder of a chain that is linked by hand.
bool follows_etaparse(GstPad* pad) {
  const QueryRef query(
      gst_query_new_custom(GST_QUERY_CUSTOM, gst_structure_new_empty(kCargoQuery)));
  return gst_pad_peer_query(pad, query.get()) != FALSE;
}

class Probe : public Element {
 public:
  explicit Probe(GstElement* self) : Element(self), source_(add_pad("src")) {
    GST_PAD_SET_PROXY_ALLOCATION(add_pad("sink"));
  }

  void start() override {
    verdict_ = Verdict::kOpen;
    has_entry_ = false;
    first_time_ = GST_CLOCK_TIME_NONE;
  }

  void stop() override { held_.clear(); }

  bool sink_event(GstPad* pad, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      framing_ = framing_of(caps);
      if (verdict_ == Verdict::kOpen && (!is_to_be_decoded(self(), caps) || follows_etaparse(pad)))
        decide(Verdict::kOrdinary);
    }
    if (verdict_ != Verdict::kOpen) return pass(std::move(event));
    if (type == GST_EVENT_FLUSH_STOP) {
      std::erase_if(held_, [](const Held& each) {
        return !each.event || !GST_EVENT_IS_STICKY(each.event.get()) ||
               GST_EVENT_TYPE(each.event.get()) == GST_EVENT_SEGMENT;
      });
    }
    if (!GST_EVENT_IS_SERIALIZED(event.get()) || type == GST_EVENT_FLUSH_STOP ||
        (type == GST_EVENT_STREAM_START && held_.empty())) {
      return forward(pad, std::move(event));
    }
    held_.push_back({std::move(event)});
    if (type == GST_EVENT_EOS || type == GST_EVENT_GAP) decide(Verdict::kOrdinary);
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    if (verdict_ != Verdict::kOpen) return gst_pad_push(source_, buffer.release());
    const AccessUnitContent unit = read_access_unit(MappedBytes(buffer.get()).get(), framing_);
    const GstClockTime time = GST_BUFFER_DTS_OR_PTS(buffer.get());
    if (!GST_CLOCK_TIME_IS_VALID(first_time_)) first_time_ = time;
    held_.push_back({nullptr, std::move(buffer)});
    // Our side data comes before the first slice of every entry point.
    if (!unit.side_data.empty() || unit.attachments) return decide(Verdict::kOurs);
    const bool is_overdue =
        held_.size() >= kMostHeld ||
        (GST_CLOCK_TIME_IS_VALID(time) && GST_CLOCK_DIFF(first_time_, time) > kLongestWait);
    has_entry_ |= unit.entry;
    return (has_entry_ && unit.has_slice) || is_overdue ? decide(Verdict::kOrdinary) : GST_FLOW_OK;
  }

  /// For an ordinary stream, the parser and the decoder negotiate as if they were linked.
  bool sink_query(GstPad* pad, GstQuery* query) override {
    const GstQueryType type = GST_QUERY_TYPE(query);
    if (type != GST_QUERY_CAPS && type != GST_QUERY_ACCEPT_CAPS) return forward(pad, query);
    return (verdict_ != Verdict::kOurs && gst_pad_peer_query(source_, query) != FALSE) ||
           answer_from_template(pad, query);
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS) return forward(pad, query);
    if (verdict_ == Verdict::kOrdinary)
      return gst_pad_peer_query(ObjectRef<GstPad>(gst_element_get_static_pad(self(), "sink")).get(),
                                query) != FALSE;
    const CapsRef sent(gst_pad_get_current_caps(pad));
    return sent ? answer_with(sent.get(), query) : answer_from_template(pad, query);
  }

 private:
  enum class Verdict : uint8_t { kOpen, kOurs, kOrdinary };
  struct Held {
    EventRef event;
    BufferRef buffer{};
  };

  bool pass(EventRef event) const {
    if (verdict_ == Verdict::kOurs && GST_EVENT_TYPE(event.get()) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      event.reset(gst_event_new_caps(marked(caps).get()));
    }
    return gst_pad_push_event(source_, event.release()) != FALSE;
  }

  GstFlowReturn decide(Verdict verdict) {
    GST_INFO_OBJECT(self(), "the stream is %s",
                    verdict == Verdict::kOurs ? "one of ours" : "left as it is");
    verdict_ = verdict;
    GstFlowReturn flow = GST_FLOW_OK;
    for (Held& each : std::exchange(held_, {})) {
      if (each.event) pass(std::move(each.event));
      if (each.buffer && flow == GST_FLOW_OK) flow = gst_pad_push(source_, each.buffer.release());
    }
    return flow;
  }

  GstPad* source_;
  std::atomic<Verdict> verdict_ = Verdict::kOpen;

  // The streaming thread's.
  Framing framing_;
  std::vector<Held> held_;
  bool has_entry_ = false;
  GstClockTime first_time_ = GST_CLOCK_TIME_NONE;
};

}  // namespace

const ElementClass& mvdprobe_class() {
  static const ElementClass description{
      "mvdprobe",
      "GstMvdProbe",
      "Multiview stream finder",
      "Codec/Parser/Video",
      "Lets decodebin and playbin tell an mvd stream from ordinary H.264 and H.265",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kParsedCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kProbedCaps}},
      [] { return Specs(); },
      create<Probe>};
  return description;
}

}  // namespace mvd::gst
