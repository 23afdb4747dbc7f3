#include "net/srt.h"

#include <algorithm>
#include <span>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

bool has_host(const Uri& uri) { return !uri.location().starts_with("srt://:"); }

double number_in(const GstStructure* peer, const char* field) {
  const GValue* given = gst_structure_get_value(peer, field);
  GValue real = G_VALUE_INIT;
  g_value_init(&real, G_TYPE_DOUBLE);
  if (given != nullptr) g_value_transform(given, &real);
  return g_value_get_double(&real);
}

}  // namespace

bool is_srt_listener(const Uri& uri) {
  const auto mode = match(R"([?&]mode=(\w*))", uri.location());
  return mode.empty() ? !has_host(uri) : mode[1] == "listener";
}

int srt_latency_ms(const Uri& uri) {
  const auto stated = match(R"([?&]latency=(\d{1,9})(?:&|$))", uri.location());
  return stated.empty() ? 0 : std::stoi(stated[1]);
}

void check_srt(const Uri& uri) {
  uri.endpoint(1);
  if (!has_host(uri) && !is_srt_listener(uri))
    throw InvalidInput(text(uri.shown(), " needs a host to call, as in srt://127.0.0.1:5004"));
}

std::optional<SrtCounts> SrtCounts::in(const GstStructure* stats) {
  std::vector<const GstStructure*> peers{stats};
  if (const GValue* callers = gst_structure_get_value(stats, "callers")) {
    const auto* all = static_cast<const GValueArray*>(g_value_get_boxed(callers));
    for (const GValue& each : std::span(all->values, all->n_values))
      peers.push_back(gst_value_get_structure(&each));
  }
  std::erase_if(peers, [](auto* peer) { return gst_structure_has_field(peer, "rtt-ms") == FALSE; });
  if (peers.empty()) return std::nullopt;
  SrtCounts sum;
  for (const GstStructure* peer : peers) {
    const auto both = [peer](const char* sent, const char* received) {
      return number_in(peer, sent) + number_in(peer, received);
    };
    sum.kbit_rate += 1000 * both("send-rate-mbps", "receive-rate-mbps");
    sum.round_trip_ms = std::max(sum.round_trip_ms, number_in(peer, "rtt-ms"));
    sum.packets += both("packets-sent", "packets-received");
    sum.lost += both("packets-sent-lost", "packets-received-lost");
    sum.retransmitted += both("packets-retransmitted", "packets-received-retransmitted");
    sum.dropped += number_in(peer, "packets-sent-dropped");
  }
  return sum;
}

Structure SrtCounts::structure() const {
  return Structure(gst_structure_new("mvd-link", "rate", G_TYPE_DOUBLE, kbit_rate, "round-trip",
                                     G_TYPE_DOUBLE, round_trip_ms, "loss", G_TYPE_DOUBLE,
                                     100 * lost / std::max(packets, 1.0), "lost", G_TYPE_UINT64,
                                     static_cast<guint64>(lost), "retransmitted", G_TYPE_UINT64,
                                     static_cast<guint64>(retransmitted), nullptr));
}

}  // namespace mvd::gst
