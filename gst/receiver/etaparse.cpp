// etaparse: reads the side data of each access unit, and attaches it for the elements after the
// decoder. The stream itself is not changed, but for stand-ins where a link has left pictures out.
//
//   gst-launch-1.0 filesrc location=stereo.h264 ! h264parse ! etaparse ! avdec_h264 ! mvdwarp !
//       ddfufuse ! videoconvertscale ! ximagesink
#include "receiver/etaparse.h"

#include <gst/video/video.h>

#include <atomic>

#include "common/coded.h"
#include "common/colorimetry.h"
#include "common/custom_query.h"
#include "common/metas.h"
#include "common/stats.h"
#include "receiver/cargo.h"
#include "receiver/ledger.h"
#include "receiver/reader.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// Demuxers and parsers may guess the frame rate or the views again at any picture.
bool differ_only_in_guesses(const GstCaps* a, const GstCaps* b) {
  const auto without_guesses = [](const GstCaps* given) {
    CapsRef caps(gst_caps_copy(given));
    gst_structure_remove_fields(gst_caps_get_structure(caps.get(), 0), "framerate",
                                "multiview-mode", "multiview-flags", nullptr);
    return caps;
  };
  return gst_caps_is_equal(without_guesses(a).get(), without_guesses(b).get()) != FALSE;
}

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
    reader_ = Reader();
    seeks_key_instants_ = false;
    next_caps_.reset();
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
      next_caps_ = with_taken_colorimetry(source_, caps);
      // New caps make a decoder start again, so these wait for a keyframe.
      const CapsRef sent(gst_pad_get_current_caps(source_));
      if (sent && differ_only_in_guesses(sent.get(), next_caps_.get())) return true;
      event.reset(gst_event_new_caps(std::exchange(next_caps_, {}).get()));
    } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_STOP) {
      const std::lock_guard lock(mutex_);
      reader_.restart();
      ledger_ = Ledger();
    } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_SEGMENT) {
      const std::lock_guard lock(mutex_);
      reader_.set_key_instants_only(seeks_key_instants_);
    } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) {
      const std::lock_guard lock(mutex_);
      reader_.forget_side_data();
    }
    return forward(pad, std::move(event));
  }

  /// Where views take turns, a keyframe holds only the first. So a seek for keyframes alone asks
  /// upstream for every picture, and the others are left out here.
  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_SEEK) return forward(pad, std::move(event));
    GstSeekFlags flags{};
    gst_event_parse_seek(event.get(), nullptr, nullptr, &flags, nullptr, nullptr, nullptr, nullptr);
    std::unique_lock lock(mutex_);
    const bool is_ours =
        (flags & GST_SEEK_FLAG_TRICKMODE_KEY_UNITS) != 0 && reader_.views_take_turns();
    lock.unlock();
    if (is_ours) {
      event.reset(gst_event_make_writable(event.release()));
      gst_structure_set(gst_event_writable_structure(event.get()), "flags", GST_TYPE_SEEK_FLAGS,
                        flags & ~(GST_SEEK_FLAG_TRICKMODE_KEY_UNITS | GST_SEEK_FLAG_TRICKMODE),
                        nullptr);
    }
    const bool before = seeks_key_instants_.exchange(is_ours);
    const bool is_done = forward(pad, std::move(event));
    if (!is_done) seeks_key_instants_ = before;
    return is_done;
  }

  GstFlowReturn chain(GstPad* pad, BufferRef buffer) override {
    const AccessUnitContent unit = read_access_unit(MappedBytes(buffer.get()).get(), framing_);
    const Reader::Arrival arrival{
        .time = nanoseconds(GST_BUFFER_PTS(buffer.get())),
        .after_loss = GST_BUFFER_IS_DISCONT(buffer.get()),
        .marked_joinable = !GST_BUFFER_FLAG_IS_SET(buffer.get(), GST_BUFFER_FLAG_DELTA_UNIT),
        .width = width_,
        .height = height_};
    std::unique_lock lock(mutex_);
    reader_.set_holds(properties().flag("hold"));
    reader_.set_max_pixels(properties().integer("max-pixels"));
    const std::shared_ptr<const Label> picture = reader_.read(unit, arrival);
    const bool wishes_keyframe = reader_.take_wish_for_keyframe();
    if (picture && unit.has_slice) ledger_.add(arrival.time, picture);
    const std::string complaint = reader_.take_complaint();
    lock.unlock();
    if (!complaint.empty()) warn(complaint);
    if (wishes_keyframe) {
      GST_INFO_OBJECT(self(), "asking for a keyframe: nothing can be shown since a loss");
      gst_pad_push_event(pad,
                         gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
    }
    if (!picture) {
      GST_DEBUG_OBJECT(self(), "a picture is left out until the next entry point");
      return GST_FLOW_OK;
    }
    if (next_caps_ && unit.keyframe)
      gst_pad_push_event(source_, gst_event_new_caps(std::exchange(next_caps_, {}).get()));
    if (framing_.codec == Codec::kH264) push_stand_ins(*picture);
    buffer = writable(std::move(buffer));
    set_cargo(buffer.get(), picture);
    set_eta_meta(buffer.get(), picture->recipe);
    set_frame_meta(buffer.get(), picture->attachments.get());
    return gst_pad_push(source_, buffer.release());
  }

  /// A sender takes a size in this answer as the sign of a muxer whose headers are fixed.
  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ACCEPT_CAPS) return accept(pad, query);
    if (!forward(pad, query)) return false;
    if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS) return true;
    GstCaps* given = nullptr;
    gst_query_parse_caps_result(query, &given);
    CapsRef caps(gst_caps_copy(given));
    for (guint k = 0; k < gst_caps_get_size(caps.get()); ++k)
      gst_structure_remove_fields(gst_caps_get_structure(caps.get(), k), "width", "height",
                                  "colorimetry", nullptr);
    gst_query_parse_caps(query, &given);
    if (given != nullptr)
      caps.reset(gst_caps_intersect_full(caps.get(), given, GST_CAPS_INTERSECT_FIRST));
    gst_query_set_caps_result(query, caps.get());
    return true;
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (!is_query(query, kCargoQuery)) return forward(pad, query);
    GstClockTime pts = GST_CLOCK_TIME_NONE;
    if (gst_structure_get_clock_time(gst_query_get_structure(query), "pts", &pts) == FALSE)
      return true;
    const std::lock_guard lock(mutex_);
    const BufferRef carrier(gst_buffer_new());
    set_cargo(carrier.get(), ledger_.take(nanoseconds(pts)));
    gst_structure_set(gst_query_writable_structure(query), "buffer", GST_TYPE_BUFFER, carrier.get(),
                      nullptr);
    return true;
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    const RecipeKeeper::Counts& counts = reader_.counts();
    Structure stats(gst_structure_new(
        "mvd-receiver", "side-data-accepted", G_TYPE_UINT64, counts.accepted, "side-data-damaged",
        G_TYPE_UINT64, counts.damaged, "side-data-stale", G_TYPE_UINT64, counts.stale,
        "side-data-repeated", G_TYPE_UINT64, counts.repeated, "side-data-missing", G_TYPE_UINT64,
        counts.missing, "fallbacks", G_TYPE_UINT64, counts.fallbacks, "pictures-skipped",
        G_TYPE_UINT64, reader_.skipped(), nullptr));
    if (reader_.recipe()) add_recipe_stats(stats.get(), *reader_.recipe());
    return stats;
  }

 private:
  bool accept(GstPad* pad, GstQuery* query) const {
    GstCaps* given = nullptr;
    gst_query_parse_accept_caps(query, &given);
    const QueryRef own(gst_query_new_accept_caps(with_taken_colorimetry(source_, given).get()));
    if (!forward(pad, own.get())) return false;
    gboolean is_taken = FALSE;
    gst_query_parse_accept_caps_result(own.get(), &is_taken);
    gst_query_set_accept_caps_result(query, is_taken);
    return true;
  }

  /// They belong to no view, so they are decoded and not shown.
  void push_stand_ins(const Label& mended) {
    int back = mended.left_out;
    for (const std::vector<uint8_t>& bytes : mended.stand_ins(framing_.length_size)) {
      BufferRef buffer(gst_buffer_new_memdup(bytes.data(), bytes.size()));
      const auto label =
          std::make_shared<Label>(Label{.recipe = mended.recipe, .tag = {Label::kUnknownView}});
      if (mended.time) {
        label->time = std::max<int64_t>(*mended.time - back-- * GST_USECOND, 0);
        GST_BUFFER_PTS(buffer.get()) = *label->time;
        const std::lock_guard lock(mutex_);
        ledger_.add(label->time, label);
      }
      GST_BUFFER_FLAG_SET(buffer.get(), GST_BUFFER_FLAG_DELTA_UNIT);
      set_cargo(buffer.get(), std::shared_ptr<const Label>(label));
      gst_pad_push(source_, buffer.release());
    }
  }

  GstPad* source_;
  // The streaming thread's. The size is zero where the caps do not give it.
  Framing framing_;
  int width_ = 0;
  int height_ = 0;
  CapsRef next_caps_;

  std::atomic<bool> seeks_key_instants_ = false;  // For the segment to come.

  mutable std::mutex mutex_;
  Reader reader_;
  Ledger ledger_;
};

}  // namespace

GParamSpec* max_pixels_spec() {
  return int_spec("max-pixels",
                  "A stream is refused if a frame has more, counting all views and depth maps", 1,
                  G_MAXINT, kDefaultMaxPixels);
}

const ElementClass& etaparse_class() {
  static const ElementClass description{
      "etaparse",
      "GstEtaParse",
      "Multiview side data parser",
      "Codec/Parser/Video",
      "Reads the layout and the fusion weights from an H.264 or H.265 stream",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kAccessUnitCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kAccessUnitCaps}},
      [] {
        return Specs{flag_spec("hold", "After a loss, show nothing until the next keyframe", false),
                     max_pixels_spec(), stats_spec()};
      },
      create<EtaParse>};
  return description;
}

}  // namespace mvd::gst
