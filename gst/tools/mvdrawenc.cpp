// mvdrawenc: writes I420 as other programs read it. GStreamer pads rows to a multiple of four
// bytes, which filesink and y4menc both leave in, and y4menc does not state the range.
//
//   gst-launch-1.0 mvdtestsrc num-buffers=30 ! mvdrawenc ! filesink location=scene.y4m
#include "tools/mvdrawenc.h"

#include <algorithm>
#include <utility>

#include "common/element.h"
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
  using Element::Element;

  void start() override { info_ = {}; }

  static void init_class(gpointer type) {
    GstVideoEncoderClass* functions = GST_VIDEO_ENCODER_CLASS(type);
    functions->getcaps = [](GstVideoEncoder* self, GstCaps* filter) {
      const CapsRef ours(gst_pad_get_pad_template_caps(self->sinkpad));
      return filter == nullptr
                 ? gst_caps_ref(ours.get())
                 : gst_caps_intersect_full(filter, ours.get(), GST_CAPS_INTERSECT_FIRST);
    };
    functions->propose_allocation = [](GstVideoEncoder* /*self*/, GstQuery* query) -> gboolean {
      return accept_video_meta(query);
    };
    functions->set_format = [](GstVideoEncoder* self, GstVideoCodecState* state) -> gboolean {
      return from(self).guarded([&] { from(self).set_format(state); });
    };
    functions->handle_frame = [](GstVideoEncoder* self, GstVideoCodecFrame* frame) {
      const bool is_written = from(self).guarded(
          [&] { frame->output_buffer = from(self).write(frame->input_buffer).release(); });
      GST_VIDEO_CODEC_FRAME_SET_SYNC_POINT(frame);
      const GstFlowReturn flow = gst_video_encoder_finish_frame(self, frame);
      return is_written ? flow : GST_FLOW_ERROR;
    };
  }

 private:
  static RawEnc& from(gpointer element) { return static_cast<RawEnc&>(of(element)); }

  void set_format(GstVideoCodecState* state) {
    const GstVideoInfo& info = state->info;
    if (info_.width != 0 && (info.width != info_.width || info.height != info_.height)) {
      throw InvalidInput(text("the video changes from ", info_.width, "x", info_.height, " to ",
                              info.width, "x", info.height, ", and a raw file has one size"));
    }
    if (info_.width == 0) {
      is_y4m_ = properties().flag("y4m");
      header_ = is_y4m_ ? y4m_header(info) : "";
      if (!is_y4m_ && colour_of(info).full_range)
        warn(
            "the video is in full range, which a .yuv file cannot state; tell its reader, or use "
            ".y4m");
      GstCaps* kind = gst_caps_new_empty_simple(is_y4m_ ? "application/x-yuv4mpeg"
                                                        : "application/octet-stream");
      gst_video_codec_state_unref(
          gst_video_encoder_set_output_state(GST_VIDEO_ENCODER(self()), kind, state));
    }
    info_ = info;
  }

  BufferRef write(GstBuffer* buffer) {
    const std::string header = std::exchange(header_, {}) + (is_y4m_ ? "FRAME\n" : "");
    const Frame frame(info_, buffer, GST_MAP_READ);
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
    return out;
  }

  GstVideoInfo info_{};  // Its width is 0 before the first caps.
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
      create<RawEnc>,
      gst_video_encoder_get_type,
      RawEnc::init_class};
  return description;
}

}  // namespace mvd::gst
