#include "sender/view_pad.h"

#include <gst/video/video.h>

namespace mvd::gst {
namespace {

constexpr const char* kKey = "mvd-properties";

Properties& properties_of(gpointer pad) {
  return *static_cast<Properties*>(g_object_get_data(G_OBJECT(pad), kKey));
}

void init_class(gpointer type, gpointer /*data*/) {
  GObjectClass* object = G_OBJECT_CLASS(type);
  object->set_property = [](GObject* pad, guint, const GValue* value, GParamSpec* spec) {
    properties_of(pad).set(spec->name, value);
  };
  object->get_property = [](GObject* pad, guint, GValue* value, GParamSpec* spec) {
    properties_of(pad).get(spec->name, value);
  };
  g_object_class_install_property(
      object, 1,
      real_spec("position", "Where the camera stands on the line, in baselines; view_k starts at k",
                -1000, 1000, 0));
}

void init_instance(GTypeInstance* pad, gpointer type) {
  auto* properties = new Properties;
  properties->declare(g_object_class_find_property(G_OBJECT_CLASS(type), "position"));
  g_object_set_data_full(G_OBJECT(pad), kKey, properties,
                         [](gpointer data) { delete static_cast<Properties*>(data); });
}

GType register_pad(GType parent_type, const char* name) {
  GTypeQuery parent;
  g_type_query(parent_type, &parent);
  return g_type_register_static_simple(parent_type, name, parent.class_size, init_class,
                                       parent.instance_size, init_instance, GTypeFlags{});
}

}  // namespace

GType view_pad_type() {
  static const GType type = register_pad(GST_TYPE_PAD, "GstMvdViewPad");
  return type;
}

GType view_ghost_pad_type() {
  static const GType type = register_pad(GST_TYPE_GHOST_PAD, "GstMvdViewGhostPad");
  return type;
}

double position_of(GstPad* pad) { return properties_of(pad).real("position"); }

std::vector<PadSpec> sender_pads(GType (*view_type)(), const PadSpec& source) {
  // I420 comes first, since it needs no conversion.
#define MVD_TEXTURE_FORMATS                                                                     \
  "I420, NV12, YV12, NV21, YUY2, UYVY, YVYU, Y42B, NV16, Y444, BGRx, RGBx, xRGB, xBGR, BGRA, "  \
  "RGBA, ARGB, ABGR, RGB, BGR, GRAY8, I420_10LE, P010_10LE, I422_10LE, v210, Y210, Y444_10LE, " \
  "Y410, I420_12LE, P012_LE, I422_12LE, Y444_12LE, P016_LE, GBR_10LE, GRAY10_LE32"
  // A link that names no pad takes the first of these that fits, and 16-bit grey is then depth.
  return {
      {"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("{ " MVD_TEXTURE_FORMATS " }")},
      {"depth_%u", GST_PAD_SINK, GST_PAD_REQUEST,
       GST_VIDEO_CAPS_MAKE("{ GRAY8, GRAY16_LE, GRAY16_BE }")},
      {"view_%u", GST_PAD_SINK, GST_PAD_REQUEST,
       GST_VIDEO_CAPS_MAKE("{ " MVD_TEXTURE_FORMATS ", GRAY16_LE, GRAY16_BE }"), view_type},
      {"panel_%u", GST_PAD_SINK, GST_PAD_REQUEST,
       GST_VIDEO_CAPS_MAKE("{ " MVD_TEXTURE_FORMATS " }")},
      source};
}

}  // namespace mvd::gst
