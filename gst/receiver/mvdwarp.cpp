// mvdwarp: unpacks decoded pictures, finds the disparity, and warps each view's neighbours onto it.
// Only ddfufuse can read its output.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! etaparse ! avdec_h264 ! mvdwarp ! ddfufuse ! fakesink
#include "receiver/mvdwarp.h"

#include <atomic>

#include "common/metas.h"
#include "common/source_pad.h"
#include "common/video.h"
#include "image/error.h"
#include "link/gatherer.h"
#include "link/warper.h"
#include "receiver/cargo.h"
#include "receiver/qos.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// Pictures of the wrong size in a row that a damaged stream can explain.
constexpr int kMostMisfits = 300;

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

  void start() override {
    work_ = std::make_unique<Work>(properties().integer("n-threads"));
    qos_.reset(true);
    incomplete_ = 0;
  }

  void stop() override {
    work_.reset();
    plain_.reset();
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
        qos_.reset(false);
        break;
      case GST_EVENT_SEGMENT:
        // A new one can fall between the pictures of an instant.
        qos_.set_segment(event.get());
        break;
      case GST_EVENT_STREAM_START:
      case GST_EVENT_EOS:
        restore(work_->gatherer.finish());
        break;
      default:
        break;
    }
    return source_.push(std::move(event));
  }

  /// QoS ends here: a decoder that skipped late pictures would skip one view alone.
  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_QOS) return forward(pad, std::move(event));
    if (properties().flag("qos")) qos_.report(event.get());
    return true;
  }

  Structure stats() const override {
    Structure stats(gst_structure_new("mvd-receiver", "instants-incomplete", G_TYPE_UINT64,
                                      incomplete_.load(), nullptr));
    qos_.add_stats(stats.get());
    return stats;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    if (!work_->caps) return GST_FLOW_NOT_NEGOTIATED;
    const std::shared_ptr<const CodedPicture> coded = description_of(buffer.get());
    if (!coded) return GST_FLOW_OK;
    if (!coded->recipe) return pass(std::move(buffer));
    const Arrangement& arrangement = coded->recipe->arrangement;
    const GstVideoInfo& info = work_->info;
    if (info.width != arrangement.width || info.height != arrangement.height) {
      if (work_->misfits_allowed-- > 0) return GST_FLOW_OK;
      throw InvalidInput(text("the decoded picture is ", info.width, "x", info.height,
                              ", but the stream packed it as ", arrangement.width, "x",
                              arrangement.height, "; scale after ddfufuse, not before"));
    }
    work_->misfits_allowed = kMostMisfits;
    const bool near = follows_closely(GST_BUFFER_PTS(buffer.get()), *coded);
    return restore(work_->gatherer.add({std::move(buffer), info, coded->recipe}, coded->tag,
                                       arrangement.pictures, near));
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
    int misfits_allowed = 0;
    GstClockTime last_pts = GST_CLOCK_TIME_NONE;
    GstClockTime last_step = 0;                  // Between two pictures of one instant.
    std::shared_ptr<const Recipe> plain_recipe;  // For instants that are only interpolated.
  };

  /// False if so much time has passed that tags may have come round. A stream that is always slower
  /// than its frame rate says is not such a case.
  bool follows_closely(GstClockTime pts, const CodedPicture& coded) {
    const GstClockTime last = std::exchange(work_->last_pts, pts);
    if (!GST_CLOCK_TIME_IS_VALID(pts) || !GST_CLOCK_TIME_IS_VALID(last)) return true;
    const Fraction rate = coded.recipe->format.frame_rate;
    const GstClockTime period =
        rate.numerator > 0 ? gst_util_uint64_scale(GST_SECOND, rate.denominator, rate.numerator)
                           : GST_SECOND / 30;
    const GstClockTime step = std::max(pts, last) - std::min(pts, last);
    const GstClockTime usual = std::max(period, work_->last_step);
    if (coded.tag.view > 0) work_->last_step = step;
    return step / (PictureTag::kInstants - 2) < usual;
  }

  std::shared_ptr<const Recipe> without_fusion(const Recipe& recipe) {
    std::shared_ptr<const Recipe>& plain = work_->plain_recipe;
    if (!plain || plain->format != recipe.format || plain->weights.noise != recipe.weights.noise) {
      plain = std::make_shared<Recipe>(recipe.format, plain_weights(recipe.weights.noise));
    }
    return plain;
  }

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
    if (qos_.plan(self(), buffer.get()) == Effort::kDrop) return GST_FLOW_OK;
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
      for (I420Reader& reader : work_->readers) reader.release();
      group.clear();
      if (!warped) continue;
      use_caps(CapsRef(gst_caps_new_empty_simple(kWarpedCaps)).get());
      flow = source_.push(std::move(warped));
    }
    return flow;
  }

  /// Null for an instant that is shed, or lacks a picture: no view is shown in another's place.
  BufferRef warp(const Group& group) {
    std::shared_ptr<const Recipe> recipe;
    BufferRef out(gst_buffer_new());
    std::vector<ConstPicture> pictures;
    for (const std::optional<Decoded>& decoded : group) {
      if (!decoded || (recipe && decoded->recipe->format != recipe->format)) {
        GST_DEBUG_OBJECT(self(), "dropping an instant that is not whole");
        ++incomplete_;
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
    const Effort effort = qos_.plan(self(), out.get());
    if (effort == Effort::kDrop) return nullptr;
    if (effort == Effort::kInterpolate) recipe = without_fusion(*recipe);
    const auto instant =
        work_->warper.prepare(recipe->format, pictures, recipe->fusion->preparation(),
                              recipe->weights.noise, work_->workers);
    set_cargo(out.get(), std::make_shared<WarpedInstant>(WarpedInstant{recipe, instant}));
    return out;
  }

  GstPad* sink_;
  SourcePad source_;
  OutputPool plain_;
  Qos qos_;
  std::atomic<guint64> incomplete_ = 0;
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
      [] {
        return Specs{
            flag_spec("qos", "When the sink is late, leave out fusion, and then whole instants",
                      true),
            threads_spec(), stats_spec()};
      },
      create<Warp>};
  return description;
}

}  // namespace mvd::gst
