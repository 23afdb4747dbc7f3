// mvdwarp: unpacks decoded pictures, finds the disparity, and warps each view's neighbours onto it.
// Only ddfufuse can read its output.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! etaparse ! avdec_h264 ! mvdwarp ! ddfufuse ! fakesink
#include "receiver/mvdwarp.h"

#include "common/metas.h"
#include "common/source_pad.h"
#include "common/video.h"
#include "image/error.h"
#include "link/gatherer.h"
#include "link/warper.h"
#include "receiver/cargo.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

struct Decoded {
  BufferRef buffer;
  GstVideoInfo info;
  std::shared_ptr<const Recipe> recipe;
};
using Group = Gatherer<Decoded>::Group;

class Warp : public Element {
 public:
  explicit Warp(GstElement* self)
      : Element(self), sink_(add_pad("sink")), source_(add_pad("src")) {}

  void start() override { work_ = std::make_unique<Work>(properties().integer("n-threads")); }

  void stop() override {
    work_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    switch (GST_EVENT_TYPE(event.get())) {
      case GST_EVENT_CAPS: {
        GstCaps* caps = nullptr;
        gst_event_parse_caps(event.get(), &caps);
        work_->info = video_info(caps);
        work_->caps.reset(gst_caps_ref(caps));
        return true;
      }
      case GST_EVENT_FLUSH_STOP:
        work_->gatherer.finish();
        break;
      case GST_EVENT_EOS:
      case GST_EVENT_SEGMENT:
        restore(work_->gatherer.finish());
        break;
      default:
        break;
    }
    return source_.push(std::move(event));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    if (!work_->caps) return GST_FLOW_NOT_NEGOTIATED;
    const std::shared_ptr<const CodedPicture> coded = description_of(buffer.get());
    if (!coded->recipe) return pass(std::move(buffer));
    const Arrangement& arrangement = coded->recipe->arrangement;
    const GstVideoInfo& info = work_->info;
    if (info.width != arrangement.width || info.height != arrangement.height) {
      throw InvalidInput(text("the decoded picture is ", info.width, "x", info.height,
                              ", but the stream packed it as ", arrangement.width, "x",
                              arrangement.height, "; scale after ddfufuse, not before"));
    }
    if (coded->tag.view < 0 || coded->tag.view >= arrangement.pictures) return GST_FLOW_OK;
    return restore(work_->gatherer.add({std::move(buffer), info, coded->recipe}, coded->tag,
                                       arrangement.pictures));
  }

 private:
  struct Work {
    explicit Work(int threads) : workers(threads) {}

    Workers workers;
    Warper warper;
    Gatherer<Decoded> gatherer;
    std::array<I420Reader, kMaxViews> readers;
    CapsRef caps;
    GstVideoInfo info{};
    CapsRef sent_caps;
  };

  std::shared_ptr<const CodedPicture> description_of(GstBuffer* buffer) const {
    if (auto coded = cargo<CodedPicture>(buffer)) return coded;
    const QueryRef query(gst_query_new_custom(
        GST_QUERY_CUSTOM,
        gst_structure_new(kCargoQuery, "pts", G_TYPE_UINT64, GST_BUFFER_PTS(buffer), nullptr)));
    if (gst_pad_peer_query(sink_, query.get()) == FALSE) {
      throw InvalidInput("this video has no side data; put etaparse before the decoder");
    }
    return cargo<CodedPicture>(gst_value_get_buffer(
        gst_structure_get_value(gst_query_get_structure(query.get()), "buffer")));
  }

  void use_caps(GstCaps* caps) {
    if (work_->sent_caps && gst_caps_is_equal(work_->sent_caps.get(), caps) != FALSE) return;
    work_->sent_caps.reset(gst_caps_ref(caps));
    source_.push_caps(EventRef(gst_event_new_caps(caps)));
  }

  /// An ordinary picture. The decoder was promised that any strides will do, and downstream has not
  /// said so.
  GstFlowReturn pass(BufferRef buffer) {
    use_caps(work_->caps.get());
    plain_.configure(work_->info);
    BufferRef packed = plain_.take();
    gst_video_frame_copy(Frame(work_->info, packed.get(), GST_MAP_WRITE).get(),
                         Frame(work_->info, buffer.get(), GST_MAP_READ).get());
    gst_buffer_copy_into(packed.get(), buffer.get(), kTimesAndFlags, 0, -1);
    return source_.push(std::move(packed));
  }

  GstFlowReturn restore(std::vector<Group> groups) {
    GstFlowReturn flow = GST_FLOW_OK;
    for (Group& group : groups) {
      if (flow != GST_FLOW_OK) break;
      BufferRef warped = warp(group);
      group.clear();
      if (!warped) continue;
      use_caps(CapsRef(gst_caps_new_empty_simple(kWarpedCaps)).get());
      flow = source_.push(std::move(warped));
    }
    return flow;
  }

  /// Null for an instant that lacks a picture: no view is shown in another's place.
  BufferRef warp(const Group& group) {
    std::shared_ptr<const Recipe> recipe;
    BufferRef out(gst_buffer_new());
    std::vector<ConstPicture> pictures;
    for (const std::optional<Decoded>& decoded : group) {
      if (!decoded || (recipe && decoded->recipe->format != recipe->format)) {
        GST_DEBUG_OBJECT(self(), "dropping an instant that is not whole");
        return nullptr;
      }
      if (!recipe) {
        recipe = decoded->recipe;
        gst_buffer_copy_into(out.get(), decoded->buffer.get(), kTimesAndFlags, 0, -1);
      }
      pictures.push_back(
          work_->readers[pictures.size()].read(decoded->info, decoded->buffer.get()));
    }
    const Fraction rate = recipe->format.frame_rate;
    if (group.size() > 1) {
      GST_BUFFER_DURATION(out.get()) =
          rate.numerator == 0 ? GST_CLOCK_TIME_NONE
                              : gst_util_uint64_scale(GST_SECOND, rate.denominator, rate.numerator);
    }
    const auto instant =
        work_->warper.prepare(recipe->format, pictures, recipe->fusion->preparation(),
                              recipe->weights.noise, work_->workers);
    for (I420Reader& reader : work_->readers) reader.release();
    set_cargo(out.get(), std::make_shared<WarpedInstant>(WarpedInstant{recipe, instant}));
    return out;
  }

  GstPad* sink_;
  SourcePad source_;
  OutputPool plain_;
  std::unique_ptr<Work> work_;  // From start to stop.
};

}  // namespace

const ElementClass& mvdwarp_class() {
  static const ElementClass description{
      "mvdwarp",
      "GstMvdWarp",
      "Multiview warper",
      "Filter/Video",
      "Unpacks the views, finds their disparity, and warps each one's neighbours onto it",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE(GST_VIDEO_FORMATS_ALL)},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kWarpedOrRawCaps}},
      [] { return Specs{threads_spec()}; },
      create<Warp>};
  return description;
}

}  // namespace mvd::gst
