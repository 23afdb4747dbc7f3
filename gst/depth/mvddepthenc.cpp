// mvddepthenc: one view's depth, in a form for people and other programs.
//
//   gst-launch-1.0 mvdtestsrc num-buffers=9 ! mvdenc focal-length=500 baseline=60 ! mvddec !
//       mvddepthenc form=cloud first-only=true ! filesink location=scene.ply
#include "depth/mvddepthenc.h"

#include <algorithm>
#include <utility>

#include "common/lasting_metas.h"
#include "common/metas.h"
#include "common/source_pad.h"
#include "image/error.h"
#include "image/views.h"
#include "pixels/export/cloud.h"
#include "pixels/export/painter.h"
#include "receiver/restored_input.h"

namespace mvd::gst {
namespace {

enum class Form : uint8_t { kMap, kCloud, kPicture, kPictureIfSent };

constexpr const char* kCloudCaps = "application/x-ply";

/// No base class fits, since its output's kind and size come with each buffer.
class DepthEnc : public Element {
 public:
  explicit DepthEnc(GstElement* self)
      : Element(self), sink_(add_pad("sink")), source_(add_pad("src")) {}

  void start() override { work_ = std::make_unique<Work>(properties().integer("n-threads")); }

  void stop() override {
    work_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    // What passes unchanged must have the strides that downstream expects.
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION)
      return form() != Form::kPictureIfSent && accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    const CapsRef made(gst_caps_from_string(form() == Form::kCloud ? kCloudCaps : "video/x-raw"));
    return answer_with(made.get(), query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      input_.take_caps(caps);
      return true;
    }
    if (GST_EVENT_IS_SERIALIZED(event.get()) && work_->is_full) return true;
    if (type == GST_EVENT_EOS && properties().flag("first-only") && work_->has_seen_any)
      throw InvalidInput("every map was empty, so nothing is written");
    return source_.push(std::move(event));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    Work& work = *work_;
    // An end of stream would stop the other branches of a tee too.
    if (work.is_full) return GST_FLOW_OK;
    const std::shared_ptr<const Geometry> sent = cargo<Geometry>(buffer.get());
    if (form() == Form::kPictureIfSent && (!sent || sent->format.depth.view_mask == 0)) {
      use_caps(CapsRef(gst_pad_get_current_caps(sink_)));
      return source_.push(std::move(buffer));
    }
    if (!sent || GST_VIDEO_INFO_FORMAT(&input_.info()) != GST_VIDEO_FORMAT_I420)
      throw InvalidInput("the video is not what mvddec makes of an mvd stream, so it has no depth");
    const Frame views(input_.info(), buffer.get(), GST_MAP_READ);
    const DepthImage depth = depth_image_of(
        *input_.geometry(buffer.get()), views.picture(), properties().integer("view"),
        properties().integer("match-width"), work.exporter, *work.workers);
    work.has_seen_any = true;
    const bool is_last = properties().flag("first-only");
    if (is_last && std::ranges::all_of(depth.values, [](uint16_t value) { return value == 0; }))
      return GST_FLOW_OK;
    BufferRef out = form() == Form::kMap     ? make_map(depth)
                    : form() == Form::kCloud ? make_cloud(depth, views.picture())
                                             : make_picture(depth, views.picture());
    gst_buffer_copy_into(out.get(), buffer.get(), kTimesAndFlags, 0, -1);
    copy_lasting_metas(out.get(), buffer.get());
    const GstFlowReturn flow = source_.push(std::move(out));
    if (is_last) source_.push(EventRef(gst_event_new_eos()));
    work.is_full = is_last;
    return flow;
  }

 private:
  struct Work {
    explicit Work(int threads) : workers(Workers::shared(threads)) {}

    std::shared_ptr<Workers> workers;
    DepthExporter exporter;
    DepthPainter painter;
    OutputPool pool;
    OutputPool view_pool;
    std::unique_ptr<GstVideoConverter, Calls<gst_video_converter_free>> converter;
    CapsRef caps;
    std::optional<GstVideoFormat> grey;
    bool has_seen_any = false;
    bool has_told_units = false;
    bool is_full = false;
  };

  Form form() const { return static_cast<Form>(properties().integer("form")); }

  void use_caps(CapsRef caps) {
    if (work_->caps && gst_caps_is_equal(work_->caps.get(), caps.get()) != FALSE) return;
    source_.push_caps(EventRef(gst_event_new_caps(caps.get())));
    work_->caps = std::move(caps);
  }

  BufferRef take_buffer(const StreamFormat& format, GstVideoFormat samples, int width, int height) {
    work_->pool.configure(video_info(format, samples, width, height));
    return work_->pool.take();
  }
  void use_pools_caps() { use_caps(CapsRef(gst_video_info_to_caps(&work_->pool.info()))); }

  void tell_units(const DepthFormat& depth) {
    if (depth.units == DepthUnits::kMillimetres || std::exchange(work_->has_told_units, true))
      return;
    warn(text("each map holds ",
              depth.units == DepthUnits::kMpeg
                  ? "inverse distance"
                  : text("disparity, in steps of ", depth.disparity_scale, " pixels"),
              ", not millimetres"));
  }

  BufferRef make_map(const DepthImage& depth) {
    tell_units(depth.format.depth);
    if (!work_->grey) {
      const CapsRef little(gst_caps_from_string("video/x-raw,format=GRAY16_LE"));
      const CapsRef taken(gst_pad_peer_query_caps(source_.get(), little.get()));
      work_->grey = gst_caps_is_empty(taken.get()) != FALSE ? GST_VIDEO_FORMAT_GRAY16_BE
                                                            : GST_VIDEO_FORMAT_GRAY16_LE;
    }
    const GstVideoFormat grey = work_->grey.value_or(GST_VIDEO_FORMAT_GRAY16_LE);
    BufferRef out = take_buffer(depth.format, grey, depth.width(), depth.height());
    add_depth_meta(out.get(), depth.format);
    use_pools_caps();
    const Frame map(work_->pool.info(), out.get(), GST_MAP_WRITE);
    const uint16_t* value = depth.values.data();
    for (int y = 0; y < depth.height(); ++y) {
      auto* row = reinterpret_cast<uint16_t*>(map.plane(0).row(y));
      for (int x = 0; x < depth.width(); ++x, ++value)
        row[x] = grey == GST_VIDEO_FORMAT_GRAY16_BE ? GUINT16_TO_BE(*value) : GUINT16_TO_LE(*value);
    }
    return out;
  }

  /// In RGB, at the left of a picture that is `views` times as wide.
  BufferRef coloured_view(const StreamFormat& format, const ConstPicture& restored, int views) {
    Work& work = *work_;
    const GstVideoInfo before = work.pool.info();
    BufferRef out = take_buffer(format, GST_VIDEO_FORMAT_RGB, views * format.width, format.height);
    if (work.view_pool.configure(side_by_side_info(format, 1)) ||
        gst_video_info_is_equal(&before, &work.pool.info()) == FALSE) {
      work.converter.reset(gst_video_converter_new(
          &work.view_pool.info(), &work.pool.info(),
          gst_structure_new("options", GST_VIDEO_CONVERTER_OPT_DEST_WIDTH, G_TYPE_INT, format.width,
                            GST_VIDEO_CONVERTER_OPT_FILL_BORDER, G_TYPE_BOOLEAN, FALSE, nullptr)));
    }
    const BufferRef alone = work.view_pool.take();
    Frame view(work.view_pool.info(), alone.get(), GST_MAP_READWRITE);
    copy_view(side_by_side_part(restored, properties().integer("view"), format.views),
              view.picture());
    gst_video_converter_frame(work.converter.get(), view.get(),
                              Frame(work.pool.info(), out.get(), GST_MAP_WRITE).get());
    return out;
  }

  BufferRef make_cloud(const DepthImage& depth, const ConstPicture& restored) {
    const BufferRef rgb = coloured_view(depth.format, restored, 1);
    const std::string cloud =
        write_cloud(depth, Frame(work_->pool.info(), rgb.get(), GST_MAP_READ).plane(0));
    use_caps(CapsRef(gst_caps_from_string(kCloudCaps)));
    return BufferRef(gst_buffer_new_memdup(cloud.data(), cloud.size()));
  }

  BufferRef make_picture(const DepthImage& depth, const ConstPicture& restored) {
    BufferRef out = coloured_view(depth.format, restored, 2);
    use_pools_caps();
    const Frame both(work_->pool.info(), out.get(), GST_MAP_WRITE);
    Bytes right = both.plane(0);
    right.width = depth.format.width;
    right.data += ptrdiff_t{3} * right.width;
    work_->painter.paint(depth, right);
    return out;
  }

  GstPad* sink_;
  SourcePad source_;
  RestoredInput input_;
  std::unique_ptr<Work> work_;
};

Specs depth_properties() {
  return {
      enum_spec("form", "What to give for each instant",
                {{"map", "16-bit grey: millimetres where the stream allows, with 0 for unknown"},
                 {"cloud", "A coloured point cloud in metres, as a PLY file"},
                 {"picture", "The view beside its depth in colour"},
                 {"picture-if-sent", "The same where depth was sent, and else the input"}}),
      int_spec("view", "Whose depth", 0, kMaxViews - 1, 0),
      flag_spec("first-only", "End after the first instant that has any depth", false),
      match_width_spec(), threads_spec()};
}

}  // namespace

const ElementClass& mvddepthenc_class() {
  static const ElementClass description{
      "mvddepthenc",
      "GstMvdDepthEnc",
      "Depth writer",
      "Filter/Video",
      "Gives a view's sent or estimated depth as a map, a point cloud or a picture",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw; application/x-ply"}},
      depth_properties,
      create<DepthEnc>};
  return description;
}

}  // namespace mvd::gst
