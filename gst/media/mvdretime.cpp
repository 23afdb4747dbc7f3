// mvdretime: gives a recording another frame rate, by its frames' numbers. videorate chooses by
// times, which containers round and move, so two recordings of one rig would keep different frames.
//
//   gst-launch-1.0 mvdtestsrc num-buffers=30 ! mvdretime rate=12/1 ! fakesink
#include "media/mvdretime.h"

#include <utility>

#include "common/transform.h"

namespace mvd::gst {
namespace {

/// A longer gap is not filled: it is a camera that was away, and its repeats would come in a rush.
constexpr int kLongestGapSeconds = 2;

class Retime : public Transform {
 public:
  using Transform::Transform;

  void start() override { first_.reset(); }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_STOP) first_.reset();
    return Transform::sink_event(pad, std::move(event));
  }

  /// What is on the other side of a pad with these caps.
  CapsRef other_caps(GstPadDirection side, GstCaps* given) const {
    CapsRef caps(gst_caps_copy(given));
    const auto [frames, seconds] = rate();
    for (guint k = 0; k < gst_caps_get_size(caps.get()); ++k) {
      GstStructure* fields = gst_caps_get_structure(caps.get(), k);
      gst_structure_remove_field(fields, "framerate");
      if (side == GST_PAD_SINK)
        gst_structure_set(fields, "framerate", GST_TYPE_FRACTION, frames, seconds, nullptr);
    }
    return caps;
  }

  void set_input(GstCaps* caps) {
    own_ = {0, 1};
    gst_structure_get_fraction(gst_caps_get_structure(caps, 0), "framerate", &own_.first,
                               &own_.second);
    if (own_.first == 0) own_ = rate();
  }

  /// The waiting frame, once for each new time that comes before the next frame's; then null.
  BufferRef next() {
    GstBuffer*& waiting = base()->queued_buf;
    if (waiting == nullptr || !GST_BUFFER_PTS_IS_VALID(waiting))
      return BufferRef(std::exchange(waiting, nullptr));
    const GstClockTime time = GST_BUFFER_PTS(waiting);
    if (!first_) given_ = 0;
    const GstClockTime first = first_.emplace(first_.value_or(time));
    const auto [frames, seconds] = rate();
    const guint64 number = gst_util_uint64_scale_round(time - std::min(time, first), own_.first,
                                                       GST_SECOND * own_.second);
    const auto given_before = [&, frames = frames, seconds = seconds](guint64 own_number) {
      return gst_util_uint64_scale_ceil(own_number, guint64{1} * frames * own_.second,
                                        guint64{1} * seconds * own_.first);
    };
    if (given_before(number) > given_ + guint64{kLongestGapSeconds} * frames / seconds + 1)
      given_ = given_before(number);
    if (given_ >= given_before(number + 1)) {
      gst_clear_buffer(&waiting);
      return nullptr;
    }
    BufferRef copy(gst_buffer_copy(waiting));
    GST_BUFFER_PTS(copy.get()) =
        first + gst_util_uint64_scale(given_++, GST_SECOND * seconds, frames);
    GST_BUFFER_DTS(copy.get()) = GST_CLOCK_TIME_NONE;
    GST_BUFFER_DURATION(copy.get()) = gst_util_uint64_scale(GST_SECOND, seconds, frames);
    return copy;
  }

 private:
  std::pair<int, int> rate() const {
    GValue value = G_VALUE_INIT;
    properties().get("rate", g_value_init(&value, GST_TYPE_FRACTION));
    return {gst_value_get_fraction_numerator(&value), gst_value_get_fraction_denominator(&value)};
  }

  std::pair<int, int> own_{1, 1};
  std::optional<GstClockTime> first_;
  guint64 given_ = 0;
};

Retime& retime_of(GstBaseTransform* self) { return static_cast<Retime&>(Element::of(self)); }

void init_class(gpointer type) {
  Transform::init_class(type);
  GstBaseTransformClass* functions = GST_BASE_TRANSFORM_CLASS(type);
  functions->transform_caps = [](GstBaseTransform* self, GstPadDirection side, GstCaps* given,
                                 GstCaps* filter) {
    CapsRef caps = retime_of(self).other_caps(side, given);
    return filter == nullptr
               ? caps.release()
               : gst_caps_intersect_full(filter, caps.get(), GST_CAPS_INTERSECT_FIRST);
  };
  functions->set_caps = [](GstBaseTransform* self, GstCaps* in, GstCaps* /*out*/) -> gboolean {
    retime_of(self).set_input(in);
    return TRUE;
  };
  functions->generate_output = [](GstBaseTransform* self, GstBuffer** out) {
    *out = retime_of(self).next().release();
    return GST_FLOW_OK;
  };
}

}  // namespace

const ElementClass& mvdretime_class() {
  static const ElementClass description{
      "mvdretime",
      "GstMvdRetime",
      "Frame rate changer",
      "Filter/Video",
      "Drops or repeats frames by their numbers, so that paired recordings keep the same ones",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      [] {
        return Specs{gst_param_spec_fraction(
            "rate", nullptr, "Frames a second", 1, G_MAXINT, G_MAXINT, 1, 30, 1,
            static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS))};
      },
      create<Retime>,
      gst_base_transform_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
