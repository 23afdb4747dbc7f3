// mvdautodec: mvddec, for the caps that mvdprobe gives. A decodebin plugs both.
//
//   gst-launch-1.0 filesrc location=rig.mkv ! decodebin ! videoconvertscale ! ximagesink
#include "auto/mvdautodec.h"

#include "auto/marked_caps.h"
#include "common/bin.h"
#include "common/coded.h"

namespace mvd::gst {
namespace {

class AutoDec : public Bin {
 public:
  explicit AutoDec(GstElement* self) : Bin(self) {
    GstElement* decoder = add_member("mvddec");
    expose(decoder, "sink");
    expose(decoder, "src");
    gst_pad_add_probe(
        ObjectRef<GstPad>(gst_element_get_static_pad(self, "sink")).get(),
        static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
                                     GST_PAD_PROBE_TYPE_QUERY_BOTH | GST_PAD_PROBE_TYPE_PUSH),
        unmark, nullptr, nullptr);
  }

 private:
  static GstPadProbeReturn unmark(GstPad* pad, GstPadProbeInfo* info, gpointer /*data*/) {
    if (GST_IS_QUERY(info->data)) {
      GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
      if ((info->type & GST_PAD_PROBE_TYPE_QUERY_UPSTREAM) != 0) {
        return answer_with(CapsRef(gst_caps_from_string(kCodedCaps)).get(), query)
                   ? GST_PAD_PROBE_HANDLED
                   : GST_PAD_PROBE_OK;
      }
      if (GST_QUERY_TYPE(query) != GST_QUERY_ACCEPT_CAPS)
        return answer_from_template(pad, query) ? GST_PAD_PROBE_HANDLED : GST_PAD_PROBE_OK;
      gst_query_set_accept_caps_result(query, TRUE);
      return GST_PAD_PROBE_HANDLED;
    }
    if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) != GST_EVENT_CAPS) return GST_PAD_PROBE_OK;
    const EventRef event(GST_PAD_PROBE_INFO_EVENT(info));
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event.get(), &caps);
    info->data = gst_event_new_caps(unmarked(caps).get());
    return GST_PAD_PROBE_OK;
  }
};

}  // namespace

const ElementClass& mvdautodec_class() {
  static const ElementClass description{
      "mvdautodec",
      "GstMvdAutoDec",
      "Multiview decoder for decodebin",
      "Codec/Decoder/Video",
      "Restores a stream that mvdprobe has found to be an mvd stream",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kMarkedCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      [] { return Specs(); },
      create<AutoDec>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
