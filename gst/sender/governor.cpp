#include "sender/governor.h"

#include <gst/video/video.h>

#include <utility>

#include "choice/chooser.h"
#include "choice/rate_keeper.h"
#include "common/element.h"
#include "common/metas.h"
#include "sender/cargo.h"

namespace mvd::gst {
namespace {

constexpr const char* kKey = "mvd-governor";
constexpr int kTagBytes = 12;

/// The built-in encoders give each picture back at once, so one thread at a time comes here.
class Governor {
 public:
  Governor(GstElement* encoder, const Properties& properties)
      : encoder_(encoder),
        properties_(properties),
        codec_(static_cast<Codec>(properties.integer("codec"))),
        keeper_(codec_) {}

  int kbit_rate() const { return properties_.integer("bitrate"); }

  void before(GstPadProbeInfo* info) {
    if (GST_IS_EVENT(info->data)) {
      keyframe_forced_ |=
          gst_video_event_is_force_key_unit(GST_PAD_PROBE_INFO_EVENT(info)) != FALSE;
      return;
    }
    GstBuffer* picture = GST_PAD_PROBE_INFO_BUFFER(info);
    const auto packed = cargo<PackedPicture>(picture);
    if (!packed || packed->index != 0) return;
    const StreamFormat& format = packed->format;
    int key_interval = 0;
    g_object_get(encoder_, "key-int-max", &key_interval, nullptr);
    keeper_.count(packed->added_bytes);
    RateKeeper::Turn turn;
    turn.kbit_rate = kbit_rate();
    turn.seconds = seconds_of(picture, format);
    // x264 reads the timestamps where there is no frame rate.
    if (codec_ == Codec::kH265) turn.assumed_seconds = 1 / instants_a_second(format);
    turn.tag_bytes = tag_bytes(format);
    turn.cut = packed->cut;
    turn.keyframe_due = std::exchange(keyframe_forced_, false) || since_keyframe_ >= key_interval;
    turn.encoder_starts = std::exchange(format_, format) != format;
    if (const std::optional<int> wanted = keeper_.next(turn)) {
      g_object_set(encoder_, "bitrate", *wanted, nullptr);
    }
  }

  void after(GstPadProbeInfo* info) {
    GstBuffer* unit = GST_PAD_PROBE_INFO_BUFFER(info);
    if (!GST_BUFFER_FLAG_IS_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT)) {
      keeper_.count_keyframe();
      since_keyframe_ = 0;
    }
    keeper_.count(static_cast<int64_t>(gst_buffer_get_size(unit)));
    ++since_keyframe_;
  }

 private:
  int tag_bytes(const StreamFormat& format) const {
    // For a pair, x264 has counted a message of its own, which the tag replaces.
    const bool replaced = codec_ == Codec::kH264 && format.views == 2;
    return format.packing == Packing::kFrame || replaced ? 0 : kTagBytes * format.views;
  }

  /// At an unknown frame rate, the time since the instant before, unless that was a jump.
  double seconds_of(GstBuffer* picture, const StreamFormat& format) {
    const GstClockTime now = GST_BUFFER_PTS(picture);
    const GstClockTime last = std::exchange(last_time_, now);
    if (format.frame_rate.numerator > 0 || now <= last || now - last > GST_SECOND) {
      return 1 / instants_a_second(format);
    }
    return static_cast<double>(now - last) / GST_SECOND;
  }

  GstElement* encoder_;
  const Properties& properties_;
  Codec codec_;
  RateKeeper keeper_;
  std::optional<StreamFormat> format_;
  GstClockTime last_time_ = GST_CLOCK_TIME_NONE;
  int64_t since_keyframe_ = 0;  // In pictures.
  bool keyframe_forced_ = false;
};

template <void (Governor::*Method)(GstPadProbeInfo*)>
void watch(GstElement* encoder, const char* name, int kinds, Governor* governor) {
  const ObjectRef<GstPad> pad(gst_element_get_static_pad(encoder, name));
  gst_pad_add_probe(
      pad.get(), static_cast<GstPadProbeType>(kinds),
      [](GstPad*, GstPadProbeInfo* info, gpointer self) {
        (static_cast<Governor*>(self)->*Method)(info);
        return GST_PAD_PROBE_OK;
      },
      governor, nullptr);
}

}  // namespace

void govern(GstElement* encoder, const Properties& properties) {
  auto* governor = new Governor(encoder, properties);
  g_object_set_data_full(G_OBJECT(encoder), kKey, governor,
                         [](gpointer self) { delete static_cast<Governor*>(self); });
  watch<&Governor::before>(
      encoder, "sink", GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, governor);
  watch<&Governor::after>(encoder, "src", GST_PAD_PROBE_TYPE_BUFFER, governor);
}

std::optional<int> governed_kbit_rate(GstElement* encoder) {
  const auto* governor = static_cast<const Governor*>(g_object_get_data(G_OBJECT(encoder), kKey));
  return governor != nullptr ? std::optional(governor->kbit_rate()) : std::nullopt;
}

}  // namespace mvd::gst
