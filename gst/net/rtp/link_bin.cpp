#include "net/rtp/link_bin.h"

#include "common/coded.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

using Taker = std::function<void(Packet)>;

GstFlowReturn hand_over(GstPad* pad, GstObject* /*parent*/, GstBuffer* buffer) {
  const BufferRef owner(buffer);
  try {
    const MappedBytes bytes(buffer);
    (*static_cast<Taker*>(pad->chaindata))(Packet(bytes.get().begin(), bytes.get().end()));
  } catch (const std::exception&) {
    return GST_FLOW_ERROR;
  }
  return GST_FLOW_OK;
}

}  // namespace

Specs link_properties() {
  return {text_spec(
              "uri",
              "rtp://HOST:PORT of the receiver. RTCP, sound and parity take the four ports above"),
          text_spec("key", "For SRTP, the same at both ends: 30 bytes in base64 or hexadecimal"),
          stats_spec()};
}

Structure structure_of(const LinkStats& stats) {
  Structure made(gst_structure_new_empty("mvd-link"));
  for (const auto& [name, value] : {std::pair{"rate", stats.bit_rate / 1000},
                                    {"capacity", stats.capacity / 1000},
                                    {"round-trip", stats.round_trip * 1000},
                                    {"delay", stats.delay * 1000},
                                    {"loss", stats.loss * 100}}) {
    gst_structure_set(made.get(), name, G_TYPE_DOUBLE, value, nullptr);
  }
  for (const auto& [name, value] : {std::pair{"packets", stats.packets},
                                    {"lost", stats.lost},
                                    {"retransmitted", stats.retransmitted},
                                    {"parity-repairs", stats.fec_repairs},
                                    {"forgotten", stats.forgotten},
                                    {"keyframe-requests", stats.keyframe_requests},
                                    {"pictures-dropped", stats.pictures_dropped}}) {
    gst_structure_set(made.get(), name, G_TYPE_UINT64, guint64{value}, nullptr);
  }
  return made;
}

ObjectRef<GstPad> pad_of(GstElement* element, const char* name) {
  return ObjectRef<GstPad>(gst_element_get_static_pad(element, name));
}

LinkBin::LinkBin(GstElement* self) : Bin(self), rtpbin_(add(make_element("rtpbin"))) {
  gst_util_set_object_arg(G_OBJECT(rtpbin_), "rtp-profile", "avpf");
}

ObjectRef<GstPad> LinkBin::request(const char* kind, int session) const {
  return ObjectRef<GstPad>(
      gst_element_request_pad_simple(rtpbin_, text(kind, "_", session).c_str()));
}

void LinkBin::tap_rtcp(int session, std::function<void(Packet)> take) {
  GstPad* tap = taps_.emplace_back(keep(gst_pad_new("control", GST_PAD_SINK))).get();
  gst_pad_set_chain_function_full(tap, hand_over, new Taker(std::move(take)),
                                  [](gpointer taker) { delete static_cast<Taker*>(taker); });
  gst_pad_set_event_function(tap, [](GstPad*, GstObject*, GstEvent* event) -> gboolean {
    gst_event_unref(event);
    return TRUE;
  });
  gst_pad_set_active(tap, TRUE);
  gst_pad_link_full(request("send_rtcp_src", session).get(), tap, GST_PAD_LINK_CHECK_NOTHING);
  GObject* inner = nullptr;
  g_signal_emit_by_name(rtpbin_, "get-internal-session", session, &inner);
  // Another program's receiver puts sound in step by these reports, and ours vets the packets.
  g_object_set(inner, "rtcp-min-interval", guint64{GST_SECOND / 2}, "probation", 0U, nullptr);
  g_object_unref(inner);
}

void LinkBin::start_thread(std::function<void()> turn) {
  stopping_ = false;
  thread_ = std::thread([this, turn = std::move(turn)] {
    while (!stopping_ && guarded(turn)) continue;
  });
}

void LinkBin::stop_thread() {
  stopping_ = true;
  if (thread_.joinable()) thread_.join();
}

}  // namespace mvd::gst
