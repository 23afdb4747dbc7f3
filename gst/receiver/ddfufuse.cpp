// ddfufuse: fuses each view with its warped neighbours, and outputs the views side by side.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! etaparse ! avdec_h264 ! mvdwarp !
//       ddfufuse show=disparity ! videoconvertscale ! ximagesink
#include "receiver/ddfufuse.h"

#include <atomic>

#include "common/metas.h"
#include "common/source_pad.h"
#include "common/video.h"
#include "image/dispatch.h"
#include "image/error.h"
#include "receiver/cargo.h"
#include "receiver/restorer.h"

namespace mvd::gst {
namespace {

class Fuse : public Element {
 public:
  explicit Fuse(GstElement* self)
      : Element(self), sink_(add_pad("sink")), source_(add_pad("src")) {}

  void start() override {
    workers_ = std::make_unique<Workers>(properties().integer("n-threads"));
    instants_ = 0;
  }

  void changed(const char* /*name*/, const GValue* /*value*/) override { tell_what_is_shown(); }

  void stop() override {
    workers_.reset();
    pool_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) tell_what_is_shown();
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_CAPS) return source_.push(std::move(event));
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event.get(), &caps);
    passing_ = gst_structure_has_name(gst_caps_get_structure(caps, 0), kWarpedCaps) == FALSE;
    if (passing_) {
      pool_.reset();
      source_.push_caps(std::move(event));
    }
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    if (passing_) {
      ++instants_;
      return source_.push(std::move(buffer));
    }
    auto warped = cargo<WarpedInstant>(buffer.get());
    if (!warped) throw InvalidInput("ddfufuse must follow mvdwarp, in the same process");
    const StreamFormat& format = warped->recipe->format;
    const bool new_caps = pool_.configure(side_by_side_info(format, format.views));
    if (new_caps) source_.push_caps(pool_.caps_event());
    if (gst_pad_check_reconfigure(source_.get()) != FALSE || new_caps)
      pool_.ask_downstream(source_.get());
    BufferRef out = pool_.take();
    warped->fuse(Frame(pool_.info(), out.get(), GST_MAP_WRITE).picture(), *workers_,
                 static_cast<Show>(properties().integer("show")));
    gst_buffer_copy_into(out.get(), buffer.get(), kTimesAndFlags, 0, -1);
    set_eta_meta(out.get(), warped->recipe);
    add_disparity_meta(out.get(), warped->geometry);
    set_cargo(out.get(), warped->geometry);
    // The instant goes back to its pool before downstream can block.
    warped.reset();
    buffer.reset();
    ++instants_;
    return source_.push(std::move(out));
  }

  Structure stats() const override {
    return Structure(gst_structure_new("mvd-receiver", "instants", G_TYPE_UINT64, instants_.load(),
                                       "kernels", G_TYPE_STRING, kernel_target(), nullptr));
  }

 private:
  void tell_what_is_shown() const {
    const auto show = static_cast<Show>(properties().integer("show"));
    const gboolean matches = show != Show::kViews && show != Show::kInterpolated;
    gst_pad_push_event(
        sink_, gst_event_new_custom(
                   GST_EVENT_CUSTOM_UPSTREAM,
                   gst_structure_new(kShowEvent, "matches", G_TYPE_BOOLEAN, matches, nullptr)));
  }

  GstPad* sink_;
  SourcePad source_;
  OutputPool pool_;
  std::unique_ptr<Workers> workers_;
  bool passing_ = false;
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
      create<Fuse>};
  return description;
}

}  // namespace mvd::gst
