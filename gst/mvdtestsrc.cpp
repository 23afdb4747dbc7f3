// mvdtestsrc: a moving rendered scene with occlusions, or its exact disparity.
//
//   gst-launch-1.0 mvdtestsrc ! videoconvert ! autovideosink
//   gst-launch-1.0 mvdtestsrc view=0 depth=true ! videoconvert ! autovideosink
#include "mvdtestsrc.h"

#include <gst/video/video.h>

#include <cmath>
#include <memory>

#include "sampling/format.h"
#include "scene/scene.h"

GST_DEBUG_CATEGORY_STATIC(mvd_test_src_debug);
#define GST_CAT_DEFAULT mvd_test_src_debug

namespace {

struct Settings {
  int views = 2;
  int view = -1;
  double position = 0;
  bool depth = false;
  double disparity_scale = 0.25;
  double disparity_offset = 0;
  double vertical_offset = 0;
  double exposure = 1;
  double noise = 1;
  double motion = 1;
  guint seed = 1;

  int views_shown() const { return view < 0 ? views : 1; }
};

struct Number {
  const char* name;
  const char* blurb;
  double least;
  double most;
  double Settings::*field;
};

constexpr std::array kNumbers{
    Number{"position", "With view, added to that view's place on the camera line", -16, 16,
           &Settings::position},
    Number{"disparity-scale", "Pixels of disparity for each step of a depth value", 1e-6, 1e3,
           &Settings::disparity_scale},
    Number{"disparity-offset", "Pixels added to all disparities; negative for a converged rig",
           -4096, 4096, &Settings::disparity_offset},
    Number{"vertical-offset", "How many pixels lower the odd views show the scene", -64, 64,
           &Settings::vertical_offset},
    Number{"exposure", "Gain of the odd views", 0, 4, &Settings::exposure},
    Number{"noise", "Standard deviation of the sensor noise, in luma levels", 0, 64,
           &Settings::noise},
    Number{"motion", "Speed of the scene; 0 holds it still", 0, 100, &Settings::motion},
};

enum Property : guint { kViews = 1, kView, kDepth, kSeed, kIsLive, kFirstNumber };

struct State {
  // Under the object lock.
  Settings settings;

  // The streaming thread's. Settings other than those of a shot hold from negotiation on.
  Settings negotiated;
  GstVideoInfo info{};
  std::unique_ptr<mvd::Scene> scene;
  mvd::PlaneBuffer<float> disparity;
  GstClockTime origin = 0;  // The time of frame 0 at the present frame rate.
  guint64 frame = 0;

  GstClockTime time_of(guint64 index) const {
    if (info.fps_n == 0) return origin;
    return origin + gst_util_uint64_scale(index, info.fps_d * GST_SECOND, info.fps_n);
  }
};

}  // namespace

struct _GstMvdTestSrc {
  GstPushSrc parent;
  State* state;
};

G_DEFINE_TYPE(GstMvdTestSrc, gst_mvd_test_src, GST_TYPE_PUSH_SRC)
GST_ELEMENT_REGISTER_DEFINE(mvdtestsrc, "mvdtestsrc", GST_RANK_NONE, GST_TYPE_MVD_TEST_SRC);

namespace {

using Caps = std::unique_ptr<GstCaps, decltype(&gst_caps_unref)>;

GstStaticPadTemplate source_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS,
                            GST_STATIC_CAPS(GST_VIDEO_CAPS_MAKE("{ I420, GRAY8, GRAY16_LE }")));

State& state_of(gpointer element) { return *GST_MVD_TEST_SRC(element)->state; }

Settings settings_of(gpointer element) {
  GST_OBJECT_LOCK(element);
  const Settings settings = state_of(element).settings;
  GST_OBJECT_UNLOCK(element);
  return settings;
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec*) {
  if (id == kIsLive) {
    gst_base_src_set_live(GST_BASE_SRC(object), g_value_get_boolean(value));
    return;
  }
  GST_OBJECT_LOCK(object);
  Settings& settings = state_of(object).settings;
  if (id == kViews) settings.views = g_value_get_int(value);
  if (id == kView) settings.view = g_value_get_int(value);
  if (id == kDepth) settings.depth = g_value_get_boolean(value) != FALSE;
  if (id == kSeed) settings.seed = g_value_get_uint(value);
  if (id >= kFirstNumber) settings.*kNumbers[id - kFirstNumber].field = g_value_get_double(value);
  GST_OBJECT_UNLOCK(object);
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec*) {
  const Settings settings = settings_of(object);
  if (id == kViews) g_value_set_int(value, settings.views);
  if (id == kView) g_value_set_int(value, settings.view);
  if (id == kDepth) g_value_set_boolean(value, settings.depth);
  if (id == kSeed) g_value_set_uint(value, settings.seed);
  if (id == kIsLive) g_value_set_boolean(value, gst_base_src_is_live(GST_BASE_SRC(object)));
  if (id >= kFirstNumber) g_value_set_double(value, settings.*kNumbers[id - kFirstNumber].field);
}

GstCaps* get_caps(GstBaseSrc* source, GstCaps* filter) {
  const Settings settings = settings_of(source);
  const int count = settings.views_shown();
  Caps caps(gst_caps_from_string(settings.depth ? "video/x-raw, format={ GRAY8, GRAY16_LE }"
                                                : "video/x-raw, format=I420"),
            gst_caps_unref);
  GValue widths = G_VALUE_INIT;
  g_value_init(&widths, GST_TYPE_INT_RANGE);
  gst_value_set_int_range_step(&widths, count * mvd::kMinViewSize, count * mvd::kMaxViewSize,
                               count);
  gst_structure_take_value(gst_caps_get_structure(caps.get(), 0), "width", &widths);
  gst_caps_set_simple(caps.get(), "height", GST_TYPE_INT_RANGE, mvd::kMinViewSize,
                      mvd::kMaxViewSize, "framerate", GST_TYPE_FRACTION_RANGE, 0, 1, G_MAXINT, 1,
                      "interlace-mode", G_TYPE_STRING, "progressive", nullptr);
  if (count == 2) {
    gst_caps_set_simple(caps.get(), "multiview-mode", G_TYPE_STRING, "side-by-side", nullptr);
  }
  if (filter == nullptr) return caps.release();
  return gst_caps_intersect_full(filter, caps.get(), GST_CAPS_INTERSECT_FIRST);
}

GstCaps* fixate(GstBaseSrc* source, GstCaps* caps) {
  caps = gst_caps_make_writable(gst_caps_truncate(caps));
  GstStructure* fields = gst_caps_get_structure(caps, 0);
  gst_structure_fixate_field_nearest_int(fields, "width", 640 * settings_of(source).views_shown());
  gst_structure_fixate_field_nearest_int(fields, "height", 480);
  gst_structure_fixate_field_nearest_fraction(fields, "framerate", 30, 1);
  if (gst_structure_has_field(fields, "pixel-aspect-ratio")) {
    gst_structure_fixate_field_nearest_fraction(fields, "pixel-aspect-ratio", 1, 1);
  } else {
    gst_structure_set(fields, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, nullptr);
  }
  return gst_caps_fixate(caps);
}

gboolean set_caps(GstBaseSrc* source, GstCaps* caps) {
  State& state = state_of(source);
  GstVideoInfo info;
  if (!gst_video_info_from_caps(&info, caps)) return FALSE;
  const Settings settings = settings_of(source);
  const int width = info.width / settings.views_shown();
  try {
    state.scene = std::make_unique<mvd::Scene>(
        width, info.height, mvd::SceneSettings{settings.seed, settings.disparity_offset});
    if (settings.depth) state.disparity.resize(width, info.height);
  } catch (const std::bad_alloc&) {
    GST_ELEMENT_ERROR(source, RESOURCE, NO_SPACE_LEFT,
                      ("Not enough memory for a scene of %dx%d", width, info.height), (nullptr));
    return FALSE;
  }
  GST_DEBUG_OBJECT(source, "rendering %" GST_PTR_FORMAT, caps);
  if (info.fps_n != state.info.fps_n || info.fps_d != state.info.fps_d) {
    state.origin = state.time_of(state.frame);
    state.frame = 0;
  }
  state.negotiated = settings;
  GST_OBJECT_LOCK(source);  // The latency query reads the frame rate.
  state.info = info;
  GST_OBJECT_UNLOCK(source);
  return TRUE;
}

gboolean decide_allocation(GstBaseSrc* source, GstQuery* query) {
  // A pool of our own has the default strides, which every consumer can read.
  const std::unique_ptr<GstBufferPool, decltype(&gst_object_unref)> pool(
      gst_video_buffer_pool_new(), gst_object_unref);
  while (gst_query_get_n_allocation_pools(query) > 0) {
    gst_query_remove_nth_allocation_pool(query, 0);
  }
  gst_query_add_allocation_pool(query, pool.get(), state_of(source).info.size, 0, 0);
  return GST_BASE_SRC_CLASS(gst_mvd_test_src_parent_class)->decide_allocation(source, query);
}

gboolean start(GstBaseSrc* source) {
  state_of(source).origin = 0;
  state_of(source).frame = 0;
  return TRUE;
}

gboolean is_seekable(GstBaseSrc* source) { return !gst_base_src_is_live(source); }

gboolean do_seek(GstBaseSrc* source, GstSegment* segment) {
  if (segment->rate < 0) return FALSE;
  State& state = state_of(source);
  segment->time = segment->start;
  const bool has_rate = state.info.fps_n != 0;
  state.origin = has_rate ? 0 : segment->position;
  // Frame times are rounded down, so a frame's own time lies up to a nanosecond before it.
  state.frame = has_rate ? gst_util_uint64_scale(segment->position + 1, state.info.fps_n,
                                                 state.info.fps_d * GST_SECOND)
                         : 0;
  return TRUE;
}

/// The base class waits for the times that this gives, which only a live source must do.
void get_times(GstBaseSrc* source, GstBuffer* buffer, GstClockTime* begin, GstClockTime* end) {
  *begin = *end = GST_CLOCK_TIME_NONE;
  if (!gst_base_src_is_live(source)) return;
  *begin = GST_BUFFER_PTS(buffer);
  if (GST_BUFFER_DURATION_IS_VALID(buffer)) *end = *begin + GST_BUFFER_DURATION(buffer);
}

gboolean query(GstBaseSrc* source, GstQuery* question) {
  GST_OBJECT_LOCK(source);
  const GstVideoInfo info = state_of(source).info;
  GST_OBJECT_UNLOCK(source);
  if (GST_QUERY_TYPE(question) == GST_QUERY_LATENCY && info.fps_n > 0) {
    gst_query_set_latency(question, gst_base_src_is_live(source),
                          gst_util_uint64_scale(GST_SECOND, info.fps_d, info.fps_n),
                          GST_CLOCK_TIME_NONE);
    return TRUE;
  }
  return GST_BASE_SRC_CLASS(gst_mvd_test_src_parent_class)->query(source, question);
}

mvd::Shot shot_of(const Settings& settings, int view, GstClockTime time) {
  const bool odd = view % 2 == 1;
  return {.seconds = settings.motion * static_cast<double>(time) / GST_SECOND,
          .position = view + (settings.view < 0 ? 0 : settings.position),
          .drop = odd ? settings.vertical_offset : 0,
          .gain = odd ? settings.exposure : 1,
          .noise = settings.noise,
          .noise_key = time * mvd::kMaxViews + view};
}

mvd::Bytes plane_of(const GstVideoFrame& frame, int plane) {
  return {static_cast<uint8_t*>(frame.data[plane]), GST_VIDEO_FRAME_PLANE_STRIDE(&frame, plane),
          GST_VIDEO_FRAME_COMP_WIDTH(&frame, plane), GST_VIDEO_FRAME_COMP_HEIGHT(&frame, plane)};
}

/// Zero would mean "unknown", so values stop at 1.
void write_depth(mvd::Plane<const float> disparity, double scale, const GstVideoFrame& frame,
                 int left) {
  const bool wide = GST_VIDEO_FRAME_FORMAT(&frame) == GST_VIDEO_FORMAT_GRAY16_LE;
  const double most = wide ? 65535 : 255;
  for (int y = 0; y < disparity.height; ++y) {
    uint8_t* row = plane_of(frame, 0).row(y);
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

GstFlowReturn fill(GstPushSrc* source, GstBuffer* buffer) {
  State& state = state_of(source);
  if (!state.scene) return GST_FLOW_NOT_NEGOTIATED;
  if (state.info.fps_n == 0 && state.frame > 0) return GST_FLOW_EOS;
  GstVideoFrame frame;
  if (!gst_video_frame_map(&frame, &state.info, buffer, GST_MAP_WRITE)) {
    GST_ELEMENT_ERROR(source, RESOURCE, WRITE, ("Cannot write to the output buffer"), (nullptr));
    return GST_FLOW_ERROR;
  }
  const Settings settings = settings_of(source);
  const GstClockTime time = state.time_of(state.frame);
  const int count = state.negotiated.views_shown();
  for (int k = 0; k < count; ++k) {
    const mvd::Shot shot = shot_of(settings, std::max(state.negotiated.view, 0) + k, time);
    if (GST_VIDEO_INFO_IS_GRAY(&state.info)) {
      state.scene->render_disparity(shot, state.disparity);
      write_depth(state.disparity, settings.disparity_scale, frame, k * state.disparity.width);
    } else {
      const mvd::Picture whole{{plane_of(frame, 0), plane_of(frame, 1), plane_of(frame, 2)}};
      state.scene->render(shot, mvd::side_by_side_part(whole, k, count));
    }
  }
  gst_video_frame_unmap(&frame);
  GST_BUFFER_PTS(buffer) = time;
  GST_BUFFER_OFFSET(buffer) = state.frame++;
  GST_BUFFER_OFFSET_END(buffer) = state.frame;
  GST_BUFFER_DURATION(buffer) =
      state.info.fps_n == 0 ? GST_CLOCK_TIME_NONE : state.time_of(state.frame) - time;
  return GST_FLOW_OK;
}

void finalize(GObject* object) {
  delete GST_MVD_TEST_SRC(object)->state;
  G_OBJECT_CLASS(gst_mvd_test_src_parent_class)->finalize(object);
}

void install_properties(GObjectClass* type) {
  constexpr auto kFlags = static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS);
  const Settings defaults;
  const auto install = [type](guint id, GParamSpec* spec) {
    g_object_class_install_property(type, id, spec);
  };
  install(kViews, g_param_spec_int("views", nullptr, "How many views stand side by side", 1,
                                   mvd::kMaxViews, defaults.views, kFlags));
  install(kView, g_param_spec_int("view", nullptr, "The one view to show; -1 shows all", -1,
                                  mvd::kMaxViews - 1, defaults.view, kFlags));
  install(kDepth, g_param_spec_boolean("depth", nullptr, "Show exact disparity in place of texture",
                                       defaults.depth, kFlags));
  install(kSeed, g_param_spec_uint("seed", nullptr, "Chooses the textures, shapes and paths", 0,
                                   G_MAXUINT, defaults.seed, kFlags));
  install(kIsLive,
          g_param_spec_boolean("is-live", nullptr, "Keep time as a camera does", FALSE, kFlags));
  guint id = kFirstNumber;
  for (const Number& number : kNumbers) {
    install(id++, g_param_spec_double(number.name, nullptr, number.blurb, number.least, number.most,
                                      defaults.*number.field, kFlags));
  }
}

}  // namespace

static void gst_mvd_test_src_class_init(GstMvdTestSrcClass* type) {
  GST_DEBUG_CATEGORY_INIT(mvd_test_src_debug, "mvdtestsrc", 0, "Multiview test source");
  GObjectClass* object = G_OBJECT_CLASS(type);
  object->set_property = set_property;
  object->get_property = get_property;
  object->finalize = finalize;
  install_properties(object);

  GstElementClass* element = GST_ELEMENT_CLASS(type);
  gst_element_class_add_static_pad_template(element, &source_template);
  gst_element_class_set_static_metadata(element, "Multiview test source", "Source/Video",
                                        "Renders a moving scene with occlusions and exact depth",
                                        "The mvd authors");

  GstBaseSrcClass* source = GST_BASE_SRC_CLASS(type);
  source->get_caps = get_caps;
  source->fixate = fixate;
  source->set_caps = set_caps;
  source->decide_allocation = decide_allocation;
  source->start = start;
  source->is_seekable = is_seekable;
  source->do_seek = do_seek;
  source->get_times = get_times;
  source->query = query;
  GST_PUSH_SRC_CLASS(type)->fill = fill;
}

static void gst_mvd_test_src_init(GstMvdTestSrc* self) {
  self->state = new State;
  gst_base_src_set_format(GST_BASE_SRC(self), GST_FORMAT_TIME);
}
