// mvdsteady: keeps video at the size that it started with, for files that can have only one.
//
//   gst-launch-1.0 mvdtestsrc num-buffers=30 ! mvdsteady even=true ! x264enc ! fakesink
#include "media/mvdsteady.h"

#include "common/bin.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

class Steady : public Bin {
 public:
  explicit Steady(GstElement* self)
      : Bin(self),
        scaler_(add(make_element("videoscale"))),
        size_(add(make_element("capsfilter"))),
        rest_(add(make_element("capssetter"))) {
    g_object_set(scaler_, "add-borders", FALSE, "qos", FALSE, nullptr);
    g_object_set(rest_, "replace", TRUE, nullptr);
    gst_element_link_many(scaler_, size_, rest_, nullptr);
    expose(scaler_, "sink");
    expose(rest_, "src");
    gst_pad_add_probe(ObjectRef<GstPad>(gst_element_get_static_pad(scaler_, "sink")).get(),
                      GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, watch, this, nullptr);
  }

  void start() override {
    has_begun_ = false;
    if (properties().flag("exact"))
      gst_util_set_object_arg(G_OBJECT(scaler_), "method", "nearest-neighbour");
    g_object_set(size_, "caps", CapsRef(gst_caps_new_any()).get(), nullptr);
  }

 private:
  /// Until the first frame the size may still change, as when videoflip learns of a rotation.
  static GstPadProbeReturn watch(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* self = static_cast<Steady*>(data);
    if (!GST_IS_EVENT(info->data)) {
      self->has_begun_ = true;
    } else if (GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(GST_EVENT(info->data), &caps);
      self->guarded([&] { self->note(caps); });
    }
    return GST_PAD_PROBE_OK;
  }

  void note(const GstCaps* given) {
    const CapsRef caps(gst_caps_copy(given));
    GstStructure* fields = gst_caps_get_structure(caps.get(), 0);
    int width = 0;
    int height = 0;
    gst_structure_get(fields, "width", G_TYPE_INT, &width, "height", G_TYPE_INT, &height, nullptr);
    const std::string size = text(width, "x", height);
    if (has_begun_) {
      if (size != first_)
        warn(text("the video changes from ", first_, " to ", size,
                  "; a file has one size, so it is scaled to the first"));
      return;
    }
    first_ = size;
    const int step = properties().flag("even") ? 2 : 1;
    gst_structure_set(fields, "width", G_TYPE_INT, width + width % step, "height", G_TYPE_INT,
                      height + height % step, nullptr);
    g_object_set(rest_, "caps", caps.get(), nullptr);
    const CapsRef shape(gst_caps_new_empty_simple("video/x-raw"));
    for (const char* name : {"width", "height", "pixel-aspect-ratio"}) {
      if (const GValue* value = gst_structure_get_value(fields, name))
        gst_caps_set_value(shape.get(), name, value);
    }
    g_object_set(size_, "caps", shape.get(), nullptr);
  }

  GstElement* scaler_;
  GstElement* size_;
  GstElement* rest_;
  // The streaming thread's.
  std::string first_;
  bool has_begun_ = false;
};

}  // namespace

const ElementClass& mvdsteady_class() {
  static const ElementClass description{
      "mvdsteady",
      "GstMvdSteady",
      "Size keeper",
      "Filter/Video",
      "Keeps video at the size of its first frame",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      [] {
        return Specs{flag_spec("even", "An odd side grows by one, as encoders need", false),
                     flag_spec("exact", "Scale by the nearest sample, as depth needs", false)};
      },
      create<Steady>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
