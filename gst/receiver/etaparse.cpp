// etaparse: reads the side data of each access unit, and attaches it for the elements after the
// decoder. The stream itself is not changed.
//
//   gst-launch-1.0 filesrc location=stereo.h264 ! h264parse ! etaparse ! avdec_h264 ! mvdwarp !
//       ddfufuse ! videoconvertscale ! ximagesink
#include "receiver/etaparse.h"

#include "common/coded.h"
#include "common/metas.h"
#include "link/follower.h"
#include "receiver/ledger.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

class EtaParse : public Element {
 public:
  explicit EtaParse(GstElement* self) : Element(self), source_(add_pad("src")) {
    GstPad* sink = add_pad("sink");
    GST_PAD_SET_PROXY_CAPS(sink);
    GST_PAD_SET_PROXY_ALLOCATION(sink);
    GST_PAD_SET_PROXY_CAPS(source_);
  }

  void start() override {
    const std::lock_guard lock(mutex_);
    follower_ = Follower();
    skipped_ = 0;
    forget();
  }

  void stop() override {
    const std::lock_guard lock(mutex_);
    ledger_ = Ledger();
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      framing_ = framing_of(caps);
      width_ = height_ = 0;
      gst_structure_get(gst_caps_get_structure(caps, 0), "width", G_TYPE_INT, &width_, "height",
                        G_TYPE_INT, &height_, nullptr);
    } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_STOP) {
      const std::lock_guard lock(mutex_);
      forget();
    } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) {
      const std::lock_guard lock(mutex_);
      follower_.forget();
    }
    return forward(pad, std::move(event));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    const AccessUnitContent unit = read_access_unit(MappedBytes(buffer.get()).get(), framing_);
    std::unique_lock lock(mutex_);
    follower_.follow(unit);
    const std::shared_ptr<const CodedPicture> picture = describe(unit, buffer.get());
    if (picture && unit.has_slice) ledger_.add(GST_BUFFER_PTS(buffer.get()), picture);
    skipped_ += picture ? 0 : 1;
    const std::string complaint = follower_.take_complaint();
    lock.unlock();
    if (!complaint.empty()) warn(complaint);
    if (!picture) {
      GST_DEBUG_OBJECT(self(), "waiting for a keyframe with side data");
      return GST_FLOW_OK;
    }
    buffer = writable(std::move(buffer));
    set_cargo(buffer.get(), picture);
    set_eta_meta(buffer.get(), picture->recipe);
    return gst_pad_push(source_, buffer.release());
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    const GstStructure* asked = gst_query_get_structure(query);
    if (asked == nullptr || gst_structure_has_name(asked, kCargoQuery) == FALSE) {
      return forward(pad, query);
    }
    GstClockTime pts = GST_CLOCK_TIME_NONE;
    gst_structure_get_clock_time(asked, "pts", &pts);
    const std::lock_guard lock(mutex_);
    const BufferRef carrier(gst_buffer_new());
    set_cargo(carrier.get(), ledger_.take(pts));
    gst_structure_set(gst_query_writable_structure(query), "buffer", GST_TYPE_BUFFER, carrier.get(),
                      nullptr);
    return true;
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    const Follower::Counts& counts = follower_.counts();
    Structure stats(gst_structure_new(
        "mvd-receiver", "side-data-accepted", G_TYPE_UINT64, counts.accepted, "side-data-damaged",
        G_TYPE_UINT64, counts.damaged, "side-data-stale", G_TYPE_UINT64, counts.stale,
        "side-data-repeated", G_TYPE_UINT64, counts.repeated, "side-data-missing", G_TYPE_UINT64,
        counts.missing, "fallbacks", G_TYPE_UINT64, counts.fallbacks, "pictures-skipped",
        G_TYPE_UINT64, skipped_, nullptr));
    if (const auto& recipe = follower_.recipe()) {
      gst_structure_set(stats.get(), "layout", G_TYPE_STRING, name(recipe->format.layout),
                        "packing", G_TYPE_STRING, name(recipe->format.packing), "fusion",
                        G_TYPE_STRING, name(recipe->weights.method), nullptr);
    }
    return stats;
  }

 private:
  enum class Stream { kUnknown, kOurs, kOrdinary };

  void forget() {
    follower_.forget();
    ledger_ = Ledger();
    stream_ = Stream::kUnknown;
  }

  /// Null for a picture that cannot be shown.
  std::shared_ptr<const CodedPicture> describe(const AccessUnitContent& unit, GstBuffer* buffer) {
    const auto& recipe = follower_.recipe();
    if (height_ != 0) follower_.expect_size(width_, height_, !unit.side_data.empty());
    const bool marked = unit.tag || !unit.side_data.empty();
    const bool joinable =
        unit.keyframe || !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    if (recipe) {
      if (unit.keyframe) stream_ = Stream::kOurs;
    } else if (marked || stream_ == Stream::kOurs) {
      stream_ = Stream::kUnknown;
    }
    if (!recipe && !marked && joinable) stream_ = Stream::kOrdinary;
    if (stream_ == Stream::kOrdinary) return std::make_shared<CodedPicture>();
    if (stream_ == Stream::kUnknown) return nullptr;
    // An untagged picture of alternating views is still decoded, since others refer to it.
    const PictureTag untagged{recipe->arrangement.pictures > 1 ? -1 : 0, 0};
    return std::make_shared<CodedPicture>(CodedPicture{recipe, unit.tag.value_or(untagged)});
  }

  GstPad* source_;
  // The streaming thread's. The size is zero where the caps do not give it.
  Framing framing_;
  int width_ = 0;
  int height_ = 0;

  mutable std::mutex mutex_;
  Follower follower_;
  Stream stream_ = Stream::kUnknown;
  Ledger ledger_;
  guint64 skipped_ = 0;
};

}  // namespace

const ElementClass& etaparse_class() {
  static const ElementClass description{
      "etaparse",
      "GstEtaParse",
      "Multiview side data parser",
      "Codec/Parser/Video",
      "Reads the layout and the fusion weights from an H.264 or H.265 stream",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kAccessUnitCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kAccessUnitCaps}},
      [] { return Specs{stats_spec()}; },
      create<EtaParse>};
  return description;
}

}  // namespace mvd::gst
