// ddfufuse: fuses each view with its warped neighbours, and outputs the views side by side.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! etaparse ! avdec_h264 ! mvdwarp !
//       ddfufuse show=disparity ! videoconvertscale ! ximagesink
#include "receiver/ddfufuse.h"

#include <atomic>
#include <utility>

#include "common/metas.h"
#include "common/projection_event.h"
#include "common/video_transform.h"
#include "image/dispatch.h"
#include "image/error.h"
#include "receiver/cargo.h"
#include "receiver/restorer.h"

namespace mvd::gst {
namespace {

class Fuse : public VideoTransform {
 public:
  using VideoTransform::VideoTransform;

  void start() override {
    workers_ = Workers::shared(properties().integer("n-threads"));
    instants_ = 0;
    projection_ = Projection::kFlat;
  }

  void changed(const char* /*name*/, const GValue* /*value*/) override { tell_what_is_shown(); }

  void stop() override {
    workers_.reset();
    VideoTransform::stop();
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) tell_what_is_shown();
    return VideoTransform::sink_event(pad, std::move(event));
  }

  /// mvdwarp sheds work, so the base class is not to drop what that has let through.
  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_QOS) return forward(pad, std::move(event));
    return VideoTransform::source_event(pad, std::move(event));
  }

  Structure stats() const override {
    return Structure(gst_structure_new("mvd-receiver", "instants", G_TYPE_UINT64, instants_.load(),
                                       "kernels", G_TYPE_STRING, kernel_target(), nullptr));
  }

 private:
  void take_caps(const GstCaps* caps) override {
    passing_ = gst_structure_has_name(gst_caps_get_structure(caps, 0), kWarpedCaps) == FALSE;
    if (passing_) pass_through();
  }

  void prepare(GstBuffer* in) override {
    if (passing_) {
      ++instants_;
      return;
    }
    const auto warped = cargo<WarpedInstant>(in);
    if (!warped) throw InvalidInput("ddfufuse must follow mvdwarp, in the same process");
    const StreamFormat& format = warped->recipe->format;
    set_output(side_by_side_info(format, format.views));
  }

  void render(GstBuffer* in, GstBuffer* out) override {
    const auto warped = cargo<WarpedInstant>(in);
    if (const Projection now = warped->recipe->format.projection;
        std::exchange(projection_, now) != now)
      gst_pad_push_event(base()->srcpad, projection_event(now).release());
    warped->fuse(Frame(output(), out, GST_MAP_WRITE).picture(), *workers_,
                 static_cast<Show>(properties().integer("show")));
    set_eta_meta(out, warped->recipe);
    add_disparity_meta(out, warped->geometry);
    if (warped->geometry->format.depth.view_mask != 0)
      add_depth_meta(out, warped->geometry->format);
    add_panel_meta(out, panels_of(in));
    set_cargo(out, warped->geometry);
    ++instants_;
  }

  void tell_what_is_shown() const {
    const auto show = static_cast<Show>(properties().integer("show"));
    const gboolean matches = show != Show::kViews && show != Show::kInterpolated;
    gst_pad_push_event(base()->sinkpad,
                       gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM,
                                            gst_structure_new(kShowEvent, "matches", G_TYPE_BOOLEAN,
                                                              matches, nullptr)));
  }

  std::shared_ptr<Workers> workers_;
  bool passing_ = false;
  Projection projection_ = Projection::kFlat;  // As downstream has been told.
  std::atomic<guint64> instants_ = 0;
};

Specs fuse_properties() {
  return {enum_spec("show", "What to output in each view's place",
                    {{"views", "The restored view"},
                     {"disparity", "Its disparity; near is bright"},
                     {"classes", "The class of each sample, as a colour"},
                     {"holes", "The view, red where no neighbour shows it"},
                     {"warped", "Its neighbour, warped into its place"},
                     {"interpolated", "The view before fusion"}}),
          threads_spec(), stats_spec()};
}

}  // namespace

const ElementClass& ddfufuse_class() {
  static const ElementClass description{
      "ddfufuse",
      "GstDdfuFuse",
      "Multiview fuser",
      "Filter/Video",
      "Restores full-size views from their own samples and their neighbours'",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kWarpedOrRawCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      fuse_properties,
      create<Fuse>,
      gst_base_transform_get_type,
      VideoTransform::init_class};
  return description;
}

}  // namespace mvd::gst
