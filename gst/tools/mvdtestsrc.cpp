// mvdtestsrc: a moving rendered scene with occlusions, or its exact disparity.
//
//   gst-launch-1.0 mvdtestsrc ! videoconvertscale ! ximagesink
//   gst-launch-1.0 mvdtestsrc view=0 depth=true ! videoconvertscale ! ximagesink
#include "tools/mvdtestsrc.h"

#include <gst/base/gstpushsrc.h>

#include <atomic>

#include "common/video.h"
#include "image/error.h"
#include "scene/scene.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// Zero would mean "unknown", so values stop at 1.
void write_depth(Plane<const float> disparity, double scale, bool wide, Bytes to, int left) {
  const double most = wide ? 65535 : 255;
  for (int y = 0; y < disparity.height; ++y) {
    uint8_t* row = to.row(y);
    for (int x = 0; x < disparity.width; ++x) {
      const int value = static_cast<int>(std::clamp(disparity.row(y)[x] / scale + 0.5, 1.0, most));
      if (wide) {
        GST_WRITE_UINT16_LE(row + 2 * (left + x), value);
      } else {
        row[left + x] = value;
      }
    }
  }
}

class TestSource : public Element {
 public:
  explicit TestSource(GstElement* self) : Element(self) {
    gst_base_src_set_format(base(), GST_FORMAT_TIME);
  }

  void changed(const char* /*name*/, const GValue* /*value*/) override {
    gst_base_src_set_live(base(), properties().flag("is-live"));
  }

  void start() override { origin_ = frame_ = 0; }

  static void init_class(gpointer type);

 private:
  static TestSource& from(gpointer element) { return static_cast<TestSource&>(of(element)); }
  static GstBaseSrcClass* parent() {
    return GST_BASE_SRC_CLASS(g_type_class_peek(GST_TYPE_PUSH_SRC));
  }
  GstBaseSrc* base() const { return GST_BASE_SRC(self()); }

  int views_shown() const {
    return properties().integer("view") < 0 ? properties().integer("views") : 1;
  }

  GstClockTime time_of(guint64 index) const {
    if (info_.fps_n == 0) return origin_;
    return origin_ + gst_util_uint64_scale(index, info_.fps_d * GST_SECOND, info_.fps_n);
  }

  /// Sizes past the limits are offered too, since a failed negotiation could not name the limits.
  GstCaps* get_caps(GstCaps* filter) const {
    const int count = views_shown();
    CapsRef caps(gst_caps_from_string(properties().flag("depth")
                                          ? "video/x-raw, format={ GRAY8, GRAY16_LE }"
                                          : "video/x-raw, format=I420"));
    GValue widths = G_VALUE_INIT;
    g_value_init(&widths, GST_TYPE_INT_RANGE);
    gst_value_set_int_range_step(&widths, count, G_MAXINT / count * count, count);
    gst_structure_take_value(gst_caps_get_structure(caps.get(), 0), "width", &widths);
    gst_caps_set_simple(caps.get(), "height", GST_TYPE_INT_RANGE, 1, G_MAXINT, "framerate",
                        GST_TYPE_FRACTION_RANGE, 0, 1, G_MAXINT, 1, "interlace-mode", G_TYPE_STRING,
                        "progressive", nullptr);
    if (count == 2) {
      gst_caps_set_simple(caps.get(), "multiview-mode", G_TYPE_STRING, "side-by-side", nullptr);
    }
    if (filter == nullptr) return caps.release();
    return gst_caps_intersect_full(filter, caps.get(), GST_CAPS_INTERSECT_FIRST);
  }

  GstCaps* fixate(GstCaps* caps) const {
    caps = gst_caps_make_writable(gst_caps_truncate(caps));
    GstStructure* fields = gst_caps_get_structure(caps, 0);
    gst_structure_fixate_field_nearest_int(fields, "width", 640 * views_shown());
    gst_structure_fixate_field_nearest_int(fields, "height", 480);
    gst_structure_fixate_field_nearest_fraction(fields, "framerate", 30, 1);
    if (gst_structure_has_field(fields, "pixel-aspect-ratio")) {
      gst_structure_fixate_field_nearest_fraction(fields, "pixel-aspect-ratio", 1, 1);
    } else {
      gst_structure_set(fields, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, nullptr);
    }
    // Given a mode without flags, matroskamux 1.26 writes the views' order from unset memory.
    if (gst_structure_has_field(fields, "multiview-mode") &&
        !gst_structure_has_field(fields, "multiview-flags")) {
      gst_structure_set(fields, "multiview-flags", GST_TYPE_VIDEO_MULTIVIEW_FLAGSET,
                        GST_VIDEO_MULTIVIEW_FLAGS_NONE, GST_FLAG_SET_MASK_EXACT, nullptr);
    }
    return gst_caps_fixate(caps);
  }

  void set_caps(GstCaps* caps) {
    count_ = views_shown();
    int width = 0;
    int height = 0;
    gst_structure_get(gst_caps_get_structure(caps, 0), "width", G_TYPE_INT, &width, "height",
                      G_TYPE_INT, &height, nullptr);
    width /= count_;
    if (std::min(width, height) < kMinViewSize || std::max(width, height) > kMaxViewSize) {
      throw InvalidInput(text("a view of the test scene would be ", width, "x", height,
                              "; it must be from ", kMinViewSize, "x", kMinViewSize, " to ",
                              kMaxViewSize, "x", kMaxViewSize));
    }
    const GstVideoInfo info = video_info(caps);
    first_view_ = properties().integer("view");
    const auto seed = static_cast<uint32_t>(properties().integer("seed"));
    scene_ = std::make_unique<Scene>(width, info.height,
                                     SceneSettings{seed, properties().real("disparity-offset")});
    if (GST_VIDEO_INFO_IS_GRAY(&info)) disparity_.resize(width, info.height);
    GST_DEBUG_OBJECT(self(), "rendering %" GST_PTR_FORMAT, caps);
    if (info.fps_n != info_.fps_n || info.fps_d != info_.fps_d) {
      origin_ = time_of(frame_);
      frame_ = 0;
    }
    info_ = info;
    latency_ = info.fps_n > 0 ? gst_util_uint64_scale(GST_SECOND, info.fps_d, info.fps_n) : 0;
    pool_.configure(info);
  }

  bool seek(GstSegment* segment) {
    if (segment->rate < 0) return false;
    segment->time = segment->start;
    const bool has_rate = info_.fps_n != 0;
    origin_ = has_rate ? 0 : segment->position;
    // Frame times are rounded down, so a frame's own time lies up to a nanosecond before it.
    frame_ = has_rate ? gst_util_uint64_scale(segment->position + 1, info_.fps_n,
                                              info_.fps_d * GST_SECOND)
                      : 0;
    return true;
  }

  Shot shot_of(int view, GstClockTime time) const {
    const Properties& set = properties();
    const bool odd = view % 2 == 1;
    return {.seconds = set.real("motion") * static_cast<double>(time) / GST_SECOND,
            .position = view + (first_view_ < 0 ? 0 : set.real("position")),
            .drop = odd ? set.real("vertical-offset") : 0,
            .gain = odd ? set.real("exposure") : 1,
            .noise = set.real("noise"),
            .noise_key = time * kMaxViews + view};
  }

  BufferRef render() {
    BufferRef buffer = pool_.take();
    const GstClockTime time = time_of(frame_);
    GST_BUFFER_PTS(buffer.get()) = time;
    GST_BUFFER_OFFSET(buffer.get()) = frame_++;
    GST_BUFFER_OFFSET_END(buffer.get()) = frame_;
    GST_BUFFER_DURATION(buffer.get()) =
        info_.fps_n == 0 ? GST_CLOCK_TIME_NONE : time_of(frame_) - time;
    const Frame frame(info_, buffer.get(), GST_MAP_WRITE);
    for (int k = 0; k < count_; ++k) {
      const Shot shot = shot_of(std::max(first_view_, 0) + k, time);
      if (GST_VIDEO_INFO_IS_GRAY(&info_)) {
        scene_->render_disparity(shot, disparity_);
        write_depth(disparity_, properties().real("disparity-scale"),
                    GST_VIDEO_INFO_FORMAT(&info_) == GST_VIDEO_FORMAT_GRAY16_LE, frame.plane(0),
                    k * disparity_.width);
      } else {
        scene_->render(shot, side_by_side_part(frame.picture(), k, count_));
      }
    }
    return buffer;
  }

  std::atomic<GstClockTime> latency_ = 0;

  // The streaming thread's. What is not part of a shot holds from negotiation on.
  int count_ = 0;
  int first_view_ = -1;
  GstVideoInfo info_{};
  OutputPool pool_;
  std::unique_ptr<Scene> scene_;
  PlaneBuffer<float> disparity_;
  GstClockTime origin_ = 0;  // The time of frame 0 at the present frame rate.
  guint64 frame_ = 0;
};

void TestSource::init_class(gpointer type) {
  GstBaseSrcClass* source = GST_BASE_SRC_CLASS(type);
  source->get_caps = [](GstBaseSrc* self, GstCaps* filter) { return from(self).get_caps(filter); };
  source->fixate = [](GstBaseSrc* self, GstCaps* caps) { return from(self).fixate(caps); };
  source->set_caps = [](GstBaseSrc* self, GstCaps* caps) -> gboolean {
    return from(self).guarded([&] { from(self).set_caps(caps); });
  };
  source->is_seekable = [](GstBaseSrc* self) -> gboolean { return !gst_base_src_is_live(self); };
  source->do_seek = [](GstBaseSrc* self, GstSegment* segment) -> gboolean {
    return from(self).seek(segment);
  };
  // The base class waits for the times that this gives, which only a live source must do.
  source->get_times = [](GstBaseSrc* self, GstBuffer* buffer, GstClockTime* begin,
                         GstClockTime* end) {
    *begin = *end = GST_CLOCK_TIME_NONE;
    if (!gst_base_src_is_live(self)) return;
    *begin = GST_BUFFER_PTS(buffer);
    if (GST_BUFFER_DURATION_IS_VALID(buffer)) *end = *begin + GST_BUFFER_DURATION(buffer);
  };
  source->query = [](GstBaseSrc* self, GstQuery* query) -> gboolean {
    const GstClockTime latency = from(self).latency_;
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY || latency == 0)
      return parent()->query(self, query);
    gst_query_set_latency(query, gst_base_src_is_live(self), latency, GST_CLOCK_TIME_NONE);
    return TRUE;
  };
  GST_PUSH_SRC_CLASS(type)->create = [](GstPushSrc* self, GstBuffer** buffer) {
    TestSource& element = from(self);
    if (!element.scene_) return GST_FLOW_NOT_NEGOTIATED;
    if (element.info_.fps_n == 0 && element.frame_ > 0) return GST_FLOW_EOS;
    return element.guarded([&] { *buffer = element.render().release(); }) ? GST_FLOW_OK
                                                                          : GST_FLOW_ERROR;
  };
}

Specs source_properties() {
  return {
      int_spec("views", "How many views stand side by side", 1, kMaxViews, 2),
      int_spec("view", "The one view to show; -1 shows all", -1, kMaxViews - 1, -1),
      real_spec("position", "With view, added to that view's place on the camera line", -16, 16, 0),
      flag_spec("depth", "Show exact disparity in place of texture", false),
      real_spec("disparity-scale", "Pixels of disparity for each step of a depth value", 1e-6, 1e3,
                0.25),
      real_spec("disparity-offset", "Pixels added to all disparities; negative for a converged rig",
                -4096, 4096, 0),
      real_spec("vertical-offset", "How many pixels lower the odd views show the scene", -64, 64,
                0),
      real_spec("exposure", "Gain of the odd views", 0, 4, 1),
      real_spec("noise", "Standard deviation of the sensor noise, in luma levels", 0, 64, 1),
      real_spec("motion", "Speed of the scene; 0 holds it still", 0, 100, 1),
      int_spec("seed", "Chooses the textures, shapes and paths", 0, G_MAXINT, 1),
      flag_spec("is-live", "Keep time as a camera does", false),
  };
}

}  // namespace

const ElementClass& mvdtestsrc_class() {
  static const ElementClass description{
      "mvdtestsrc",
      "GstMvdTestSrc",
      "Multiview test source",
      "Source/Video",
      "Renders a moving scene with occlusions and exact depth",
      {{"src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("{ I420, GRAY8, GRAY16_LE }")}},
      source_properties,
      create<TestSource>,
      gst_push_src_get_type,
      TestSource::init_class};
  return description;
}

}  // namespace mvd::gst
