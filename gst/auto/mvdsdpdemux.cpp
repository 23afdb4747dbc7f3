// mvdsdpdemux: what decodebin gets for an SDP file that mvdsink wrote. It becomes mvdsrc.
//
// A pipeline that reads a file is not live, and does not play until a picture has come. A live
// source gives none until it plays, which is why the stock sdpdemux hangs there. So ours runs
// early. It takes only a file on this machine, since one from anywhere could have it open ports.
//
//   gst-launch-1.0 playbin uri=file:///tmp/stream.sdp
#include "auto/mvdsdpdemux.h"

#include <utility>

#include "auto/live_bin.h"
#include "common/video.h"
#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr const char* kOurSdpCaps = "application/x-mvd-sdp";

class SdpDemux : public LiveBin {
 public:
  explicit SdpDemux(GstElement* self) : LiveBin(self) { add_pad("sink"); }

  void start() override { has_begun_ = false; }
  bool sink_event(GstPad* /*pad*/, EventRef /*event*/) override { return true; }

  GstFlowReturn chain(GstPad* pad, BufferRef /*buffer*/) override {
    if (std::exchange(has_begun_, true)) return GST_FLOW_OK;
    const QueryRef query(gst_query_new_uri());
    gchar* given = nullptr;
    if (gst_pad_peer_query(pad, query.get()) != FALSE) gst_query_parse_uri(query.get(), &given);
    const Chars uri(given);
    const Chars path(uri ? g_filename_from_uri(uri.get(), nullptr, nullptr) : nullptr);
    if (!path || !lower_case(path.get()).ends_with(".sdp"))
      throw InvalidInput("an SDP file must be on this machine, with a name that ends in .sdp");
    GstElement* made = add_mvdsrc(path.get());
    gst_element_set_locked_state(
        made, static_cast<gboolean>(GST_STATE_NEXT(self()) != GST_STATE_PLAYING &&
                                    GST_STATE(self()) != GST_STATE_PLAYING));
    gst_element_set_state(made, GST_STATE_PLAYING);
    return GST_FLOW_OK;
  }

  /// Before the bin goes to PLAYING. A source that ran early starts again, on the pipeline's clock.
  void join_pipeline() const {
    if (source() == nullptr || gst_element_is_locked_state(source()) == FALSE) return;
    gst_element_set_state(source(), GST_STATE_READY);
    set_offset(0);
    // It is the same stream, and playbin3 would wait for the old one's end.
    for (const auto& pad : pads()) {
      gst_pad_add_probe(
          pad.get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
          [](GstPad*, GstPadProbeInfo* info, gpointer) {
            return GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_STREAM_START
                       ? GST_PAD_PROBE_DROP
                       : GST_PAD_PROBE_OK;
          },
          nullptr, nullptr);
    }
    gst_element_set_locked_state(source(), FALSE);
  }

 private:
  void take_first_picture(GstBuffer* picture) override {
    if (gst_element_is_locked_state(source()) != FALSE)
      set_offset(-nanoseconds(GST_BUFFER_PTS(picture)).value_or(0));
  }

  std::array<ObjectRef<GstPad>, 2> pads() const {
    return {ObjectRef<GstPad>(gst_element_get_static_pad(source(), "src")),
            ObjectRef<GstPad>(gst_element_get_static_pad(source(), "sound"))};
  }

  void set_offset(int64_t offset) const {
    for (const auto& pad : pads()) gst_pad_set_offset(pad.get(), offset);
  }

  bool has_begun_ = false;
};

void init_class(gpointer type) {
  GstElementClass* element = GST_ELEMENT_CLASS(type);
  static const auto change_state = element->change_state;
  element->change_state = [](GstElement* self, GstStateChange change) {
    if (change == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
      static_cast<SdpDemux&>(Element::of(self)).join_pipeline();
    return change_state(self, change);
  };
}

void find_sdp(GstTypeFind* find, gpointer /*data*/) {
  // The session's name is in the third line, and the shortest file is longer than this.
  constexpr guint kEnough = 96;
  const guint8* bytes = gst_type_find_peek(find, 0, kEnough);
  if (bytes == nullptr) return;
  const std::string start(bytes, bytes + kEnough);
  const size_t first = start.starts_with("\xEF\xBB\xBF") ? 3 : 0;
  if (start.compare(first, 3, "v=0") == 0 && !match(R"(\ns=mvd\s*\n)", start).empty())
    gst_type_find_suggest_empty_simple(find, GST_TYPE_FIND_MAXIMUM, kOurSdpCaps);
}

}  // namespace

bool register_sdp_finder(GstPlugin* plugin) {
  return gst_type_find_register(plugin, "mvdtype_sdp", GST_RANK_PRIMARY + 2, find_sdp, "sdp",
                                CapsRef(gst_caps_new_empty_simple(kOurSdpCaps)).get(), nullptr,
                                nullptr) != FALSE;
}

const ElementClass& mvdsdpdemux_class() {
  static const ElementClass description{
      "mvdsdpdemux",
      "GstMvdSdpDemux",
      "Multiview SDP demuxer for playbin",
      "Codec/Demuxer/Network",
      "Lets playbin and decodebin take an SDP file that mvdsink wrote",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kOurSdpCaps},
       {"src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, "ANY"}},
      [] { return Specs(); },
      create<SdpDemux>,
      gst_bin_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
