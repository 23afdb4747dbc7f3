// mvdrawenc: writes I420 as other programs read it. GStreamer pads rows to a multiple of four
// bytes, which filesink and y4menc both leave in, and y4menc does not state the range.
//
//   gst-launch-1.0 mvdtestsrc num-buffers=30 ! mvdrawenc ! filesink location=scene.y4m
#include "tools/mvdrawenc.h"

#include <algorithm>
#include <utility>

#include "common/source_pad.h"
#include "common/video.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

std::string y4m_header(const GstVideoInfo& info) {
  const bool has_rate = info.fps_n > 0;
  return text("YUV4MPEG2 W", info.width, " H", info.height, " F", has_rate ? info.fps_n : 30, ":",
              has_rate ? info.fps_d : 1, " Ip A", info.par_n, ":", info.par_d,
              " C420 XCOLORRANGE=", colour_of(info).full_range ? "FULL" : "LIMITED", "\n");
}

class RawEnc : public Element {
 public:
  explicit RawEnc(GstElement* self) : Element(self), source_(add_pad("src")) { add_pad("sink"); }

  void start() override {
    info_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_CAPS) return source_.push(std::move(event));
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event.get(), &caps);
    const GstVideoInfo info = video_info(caps);
    if (info_ && (info.width != info_->width || info.height != info_->height)) {
      throw InvalidInput(text("the video changes from ", info_->width, "x", info_->height, " to ",
                              info.width, "x", info.height, ", and a raw file has one size"));
    }
    if (!info_) {
      is_y4m_ = properties().flag("y4m");
      header_ = is_y4m_ ? y4m_header(info) : "";
      const CapsRef kind(gst_caps_new_empty_simple(is_y4m_ ? "application/x-yuv4mpeg"
                                                           : "application/octet-stream"));
      source_.push_caps(EventRef(gst_event_new_caps(kind.get())));
    }
    info_ = info;
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    if (!info_) return GST_FLOW_NOT_NEGOTIATED;
    const std::string header = std::exchange(header_, {}) + (is_y4m_ ? "FRAME\n" : "");
    const Frame frame(*info_, buffer.get(), GST_MAP_READ);
    size_t size = header.size();
    for (int p = 0; p < kPlanes; ++p)
      size += size_t{1} * frame.plane(p).width * frame.plane(p).height;
    auto* bytes = static_cast<uint8_t*>(g_malloc(size));
    BufferRef out(gst_buffer_new_wrapped(bytes, size));
    bytes = std::copy(header.begin(), header.end(), bytes);
    for (int p = 0; p < kPlanes; ++p) {
      const Bytes plane = frame.plane(p);
      copy(ConstBytes(plane), Bytes{bytes, plane.width, plane.width, plane.height});
      bytes += ptrdiff_t{plane.width} * plane.height;
    }
    gst_buffer_copy_into(out.get(), buffer.get(), GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    return source_.push(std::move(out));
  }

 private:
  SourcePad source_;
  std::optional<GstVideoInfo> info_;
  bool is_y4m_ = true;
  std::string header_;
};

}  // namespace

const ElementClass& mvdrawenc_class() {
  static const ElementClass description{
      "mvdrawenc",
      "GstMvdRawEnc",
      "Raw video writer",
      "Codec/Encoder/Video",
      "Writes I420 of any width as a .y4m or .yuv file holds it",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("I420")},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "application/x-yuv4mpeg; application/octet-stream"}},
      [] {
        return Specs{flag_spec("y4m", "With YUV4MPEG2 headers; else the samples alone", true)};
      },
      create<RawEnc>};
  return description;
}

}  // namespace mvd::gst
