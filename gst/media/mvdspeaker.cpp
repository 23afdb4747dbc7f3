// mvdspeaker: plays sound, if any comes. With none it opens no device, and adds no latency.
//
//   gst-launch-1.0 mvdsrc name=source uri=rtp://127.0.0.1:5004 ! mvddec ! videoconvertscale !
//       ximagesink  source.sound ! mvdspeaker
#include "media/mvdspeaker.h"

#include <utility>

#include "common/bin.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

class Speaker : public Bin {
 public:
  explicit Speaker(GstElement* self) : Bin(self), entry_(add(make_element("identity"))) {
    // The picture does not wait for a speaker that opens late.
    g_object_set(self, "async-handling", TRUE, nullptr);
    expose(entry_, "sink");
    use("fakesink sync=false async=false");
    gst_pad_add_probe(ObjectRef<GstPad>(gst_element_get_static_pad(entry_, "sink")).get(),
                      GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, watch, this, nullptr);
  }

 private:
  static GstPadProbeReturn watch(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* self = static_cast<Speaker*>(data);
    if (GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS && !std::exchange(self->is_open_, true))
      self->guarded([self] { self->use("audioconvert ! audioresample ! autoaudiosink"); });
    return GST_PAD_PROBE_OK;
  }

  void use(const char* line) {
    ObjectRef<GstElement> next = keep(gst_parse_bin_from_description(line, TRUE, nullptr));
    if (!next) throw Unsupported(text("an element of '", line, "' is not installed"));
    // The new one comes first, so that the bin never stops being a sink.
    add(next);
    remove(output_);
    output_ = std::move(next);
    gst_element_sync_state_with_parent(output_.get());
    gst_element_link(entry_, output_.get());
  }

  GstElement* entry_;
  ObjectRef<GstElement> output_;
  bool is_open_ = false;
};

}  // namespace

const ElementClass& mvdspeaker_class() {
  static const ElementClass description{"mvdspeaker",
                                        "GstMvdSpeaker",
                                        "Speaker on demand",
                                        "Sink/Audio",
                                        "Plays sound, and opens no device until some comes",
                                        {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "audio/x-raw"}},
                                        [] { return Specs(); },
                                        create<Speaker>,
                                        gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
