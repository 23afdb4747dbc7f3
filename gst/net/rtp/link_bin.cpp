#include "net/rtp/link_bin.h"

namespace mvd::gst {

Specs link_properties() {
  return {
      text_spec("uri",
                "rtp://HOST:PORT of the receiver. RTCP, sound and FEC take the four ports above"),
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
  if (stats.camera != CameraState::kWell)
    gst_structure_set(made.get(), "camera", G_TYPE_STRING, sentence_for(stats.camera), nullptr);
  return made;
}

void log_cut(const Element& element, const std::optional<RateCut>& cut) {
  if (!cut) return;
  GST_CAT_INFO_OBJECT(element.category(), element.self(),
                      "rate cut from %.0f to %.0f kbit/s, with %.0f ms in the queue: %s",
                      cut->from / 1000, cut->to / 1000, cut->queue * 1000, cut->reason);
}

ObjectRef<GstPad> pad_of(GstElement* element, const char* name) {
  return ObjectRef<GstPad>(gst_element_get_static_pad(element, name));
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
