// mvdtimes: a table of each frame's times and data, as CSV.
//
//   gst-launch-1.0 mvdtestsrc is-live=true num-buffers=9 ! mvdenc ! mvddec ! mvdtimes !
//       filesink location=times.csv
#include "tools/mvdtimes.h"

#include "common/metas.h"
#include "common/video.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr const char* kTableCaps = "text/csv";

class Times : public Element {
 public:
  explicit Times(GstElement* self) : Element(self), source_(add_pad("src")) { add_pad("sink"); }

  void start() override { frames_ = 0; }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_SEGMENT)
      gst_event_copy_segment(event.get(), &segment_);
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_CAPS)
      return gst_pad_set_caps(source_, CapsRef(gst_caps_new_empty_simple(kTableCaps)).get()) !=
             FALSE;
    return forward(pad, std::move(event));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    const auto [captured, data] = remarks_of(buffer.get());
    const std::optional<int64_t> position =
        segment_.format != GST_FORMAT_TIME
            ? std::nullopt
            : nanoseconds(gst_segment_to_running_time(&segment_, GST_FORMAT_TIME,
                                                      GST_BUFFER_PTS(buffer.get())));
    std::string row = frames_ == 0 ? "frame,position_ns,time_ns,data\n" : "";
    row += text(frames_++, ",", position ? text(*position) : "", ",",
                captured ? text(*captured) : "", ",");
    constexpr std::string_view kDigits = "0123456789abcdef";
    for (const uint8_t byte : data) row += {kDigits[byte >> 4], kDigits[byte & 15]};
    row += '\n';
    GstBuffer* out = gst_buffer_new_memdup(row.data(), row.size());
    gst_buffer_copy_into(out, buffer.get(), GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    return gst_pad_push(source_, out);
  }

 private:
  GstPad* source_;
  GstSegment segment_{};
  uint64_t frames_ = 0;
};

}  // namespace

const ElementClass& mvdtimes_class() {
  static const ElementClass description{
      "mvdtimes",
      "GstMvdTimes",
      "Frame table writer",
      "Filter/Video",
      "Writes a row for each frame, with its place in the stream, its capture time and its data",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kTableCaps}},
      [] { return Specs(); },
      create<Times>};
  return description;
}

}  // namespace mvd::gst
