#include "devices.h"

#include <gst/video/video.h>

#include <array>
#include <utility>

#include "common/coded.h"
#include "common/element.h"
#include "harness.h"
#include "image/error.h"

namespace mvd::test {
namespace {

using namespace mvd::gst;

struct Habits {
  const char* name;
  const char* caps;
  const char* rate;  ///< Null for V4L2's controls.
  int rate_unit;
  int usual_rate;
  const char* key_interval;
  int usual_interval;
  int longest_interval = G_MAXINT;
  const char* signal = nullptr;
  bool heeds_events = false;
  bool restarts_for_rate = false;
  bool drops_metas = false;
  bool makes_up_times = false;
  bool marks_keyframes = true;
  bool needs_level = false;
};

constexpr const char* kNv12 = "video/x-raw,format=NV12";
constexpr std::array<Habits, 7> kHabits{{
    {.name = "v4l2h264enc",
     .caps = "video/x-raw,format={I420,NV12},width=[32,1920],height=[32,1920]",
     .rate = nullptr,
     .rate_unit = 1,
     .usual_rate = 10'000'000,
     .key_interval = "h264_i_frame_period",
     .usual_interval = 10,
     .needs_level = true},
    {.name = "nvv4l2h264enc",
     .caps = "video/x-raw(memory:NVMM),format={I420,NV12}",
     .rate = "bitrate",
     .rate_unit = 1,
     .usual_rate = 4'000'000,
     .key_interval = "idrinterval",
     .usual_interval = 10,
     .signal = "force-IDR",
     .drops_metas = true,
     .marks_keyframes = false},
    {.name = "nvh264enc",
     .caps = "video/x-raw,format=NV12,width=[145,4096],height=[49,4096]",
     .rate = "bitrate",
     .rate_unit = 1024,
     .usual_rate = 0,
     .key_interval = "gop-size",
     .usual_interval = 10,
     .heeds_events = true,
     .restarts_for_rate = true},
    {.name = "vah264enc",
     .caps = kNv12,
     .rate = "bitrate",
     .rate_unit = 1000,
     .usual_rate = 0,
     .key_interval = "key-int-max",
     .usual_interval = 10,
     .longest_interval = 1024,
     .restarts_for_rate = true,
     .drops_metas = true,
     .makes_up_times = true},
    {.name = "qsvh264enc",
     .caps = kNv12,
     .rate = "bitrate",
     .rate_unit = 1000,
     .usual_rate = 2000,
     .key_interval = "gop-size",
     .usual_interval = 10,
     .longest_interval = 65535,
     .heeds_events = true},
    {.name = "mpph264enc",
     .caps = "video/x-raw,format={I420,NV12},width=[96,4096],height=[64,4096]",
     .rate = "bps",
     .rate_unit = 1,
     .usual_rate = 0,
     .key_interval = "gop",
     .usual_interval = 10,
     .heeds_events = true,
     .marks_keyframes = false},
    {.name = "otherenc",
     .caps = kNv12,
     .rate = "speed",
     .rate_unit = 8,
     .usual_rate = 50'000,
     .key_interval = "interval",
     .usual_interval = 1000,
     .signal = "refresh",
     .drops_metas = true},
}};

class Device : public gst::Element {
 public:
  Device(GstElement* self, const Habits& habits)
      : Element(self), habits_(habits), source_(add_pad("src")) {
    add_pad("sink");
  }

  void refresh() { wants_keyframe_ = true; }
  void stop() override { inner_.reset(); }

  void changed(const char* name, const GValue* value) override {
    if (g_strcmp0(name, habits_.rate) == 0) wants_keyframe_ |= habits_.restarts_for_rate;
    if (!GST_VALUE_HOLDS_STRUCTURE(value) || gst_value_get_structure(value) == nullptr) return;
    // A control of another type is passed over, and one that is left out keeps its value.
    const GstStructure* controls = gst_value_get_structure(value);
    gst_structure_get_int(controls, "video_bitrate", &controlled_rate_);
    gst_structure_get_int(controls, habits_.key_interval, &controlled_interval_);
    wants_keyframe_ |=
        gst_structure_has_field_typed(controls, "force_key_frame", G_TYPE_INT) != FALSE;
  }

  Structure stats() const override {
    return Structure(gst_structure_new("device", "kbit-rate", G_TYPE_INT, kbit_rate(), nullptr));
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query);
  }
  bool source_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (gst_video_event_is_force_key_unit(event.get()) != FALSE) {
      wants_keyframe_ |= habits_.heeds_events;
      return true;
    }
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_CAPS) return forward(pad, std::move(event));
    GstCaps* given = nullptr;
    gst_event_parse_caps(event.get(), &given);
    GstCaps* plain = gst_caps_copy(given);
    gst_caps_set_features_simple(plain, nullptr);
    inner_ = launch(
        "x264enc tune=zerolatency speed-preset=ultrafast threads=1 key-int-max=100000 "
        "option-string=scenecut=0 ! capsfilter caps=video/x-h264,stream-format=byte-stream");
    gst_harness_set_src_caps(inner_.get(), plain);
    const CapsRef taken(gst_caps_fixate(gst_pad_get_allowed_caps(source_)));
    GstStructure* fields = gst_caps_get_structure(taken.get(), 0);
    if (habits_.needs_level && gst_structure_has_field(fields, "level") == FALSE)
      throw InvalidInput("Failed to process frame");
    gst_structure_remove_fields(fields, "width", "height", "framerate", "parsed", nullptr);
    return gst_pad_push_event(source_, gst_event_new_caps(taken.get())) != FALSE;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef picture) override {
    const int interval =
        habits_.rate == nullptr ? controlled_interval_ : properties().integer(habits_.key_interval);
    if (std::exchange(wants_keyframe_, false) || since_keyframe_ >= interval) {
      gst_harness_push_event(inner_.get(), gst_video_event_new_downstream_force_key_unit(
                                               GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE,
                                               GST_CLOCK_TIME_NONE, FALSE, 0));
      since_keyframe_ = 0;
    }
    ++since_keyframe_;
    gst_harness_set(inner_.get(), "x264enc", "bitrate", std::max(kbit_rate(), 1), nullptr);
    const GstClockTime time =
        habits_.makes_up_times ? count_ * GST_SECOND / 25 : GST_BUFFER_PTS(picture.get());
    BufferRef unit =
        writable(BufferRef(gst_harness_push_and_pull(inner_.get(), picture.release())));
    if (habits_.drops_metas)
      unit.reset(gst_buffer_copy_region(unit.get(), GST_BUFFER_COPY_MEMORY, 0, -1));
    if (!habits_.marks_keyframes) GST_BUFFER_FLAG_SET(unit.get(), GST_BUFFER_FLAG_DELTA_UNIT);
    GST_BUFFER_PTS(unit.get()) = GST_BUFFER_DTS(unit.get()) = time;
    ++count_;
    return gst_pad_push(source_, unit.release());
  }

 private:
  int kbit_rate() const {
    const int steps =
        habits_.rate == nullptr ? controlled_rate_ : properties().integer(habits_.rate);
    return static_cast<int>(int64_t{steps} * habits_.rate_unit / 1000);
  }

  const Habits& habits_;
  GstPad* source_;
  Harness inner_;
  int controlled_rate_ = habits_.usual_rate;
  int controlled_interval_ = habits_.usual_interval;
  int since_keyframe_ = 0;
  guint64 count_ = 0;
  bool wants_keyframe_ = false;
};

/// It only claims to move pictures into NVMM.
class Converter : public gst::Element {
 public:
  explicit Converter(GstElement* self) : Element(self), source_(add_pad("src")) { add_pad("sink"); }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query);
  }
  bool source_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query) || forward(pad, query);
  }
  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_CAPS) return forward(pad, std::move(event));
    GstCaps* given = nullptr;
    gst_event_parse_caps(event.get(), &given);
    const CapsRef caps(gst_caps_copy(given));
    gst_caps_set_features_simple(caps.get(), gst_caps_features_from_string("memory:NVMM"));
    return gst_pad_push_event(source_, gst_event_new_caps(caps.get())) != FALSE;
  }
  GstFlowReturn chain(GstPad* /*pad*/, BufferRef picture) override {
    return gst_pad_push(source_, picture.release());
  }

 private:
  GstPad* source_;
};

Specs properties_for(const Habits& habits) {
  if (habits.rate == nullptr) {
    return {g_param_spec_boxed("extra-controls", nullptr, nullptr, GST_TYPE_STRUCTURE,
                               G_PARAM_READWRITE),
            stats_spec()};
  }
  return {int_spec(habits.rate, "", 0, G_MAXINT, habits.usual_rate),
          int_spec(habits.key_interval, "", 0, habits.longest_interval, habits.usual_interval),
          stats_spec()};
}

void add_signal(gpointer type, const Habits& habits) {
  if (habits.signal == nullptr) return;
  const auto refresh =
      +[](GstElement* self) { static_cast<Device&>(gst::Element::of(self)).refresh(); };
  g_signal_new_class_handler(habits.signal, G_TYPE_FROM_CLASS(type),
                             static_cast<GSignalFlags>(G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION),
                             G_CALLBACK(refresh), nullptr, nullptr, nullptr, G_TYPE_NONE, 0);
}

template <size_t Index>
void register_device() {
  static const ElementClass description{
      kHabits[Index].name,
      g_intern_string(text("StandIn", Index).c_str()),
      "Stand-in",
      "Codec/Encoder/Video/Hardware",
      "Stand-in",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kHabits[Index].caps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-h264,stream-format=byte-stream,alignment=au"}},
      [] { return properties_for(kHabits[Index]); },
      [](GstElement* self) -> std::unique_ptr<gst::Element> {
        return std::make_unique<Device>(self, kHabits[Index]);
      },
      gst_element_get_type,
      [](gpointer type) { add_signal(type, kHabits[Index]); }};
  register_element(nullptr, description);
  if constexpr (Index + 1 < kHabits.size()) register_device<Index + 1>();
}

}  // namespace

void register_devices() {
  static const ElementClass converter{
      "nvvidconv",
      "StandInConverter",
      "Stand-in",
      "Filter/Converter/Video",
      "Stand-in",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw,format={I420,NV12}"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw(memory:NVMM)"}},
      [] { return Specs(); },
      create<Converter>};
  if (g_type_from_name(converter.type_name) != 0) return;
  register_element(nullptr, converter);
  register_device<0>();
}

}  // namespace mvd::test
