#include "net/web/monitor.h"

#include <algorithm>
#include <array>
#include <iomanip>

#include "common/camera_query.h"
#include "common/words.h"
#include "image/error.h"
#include "net/sink/outcome.h"
#include "net/web/replies.h"

namespace mvd::gst {
namespace {

/// With no picture for this long, a sink is not healthy.
constexpr double kSilentSeconds = 3;

/// A field of an element's `stats`. A name that ends in _total is a counter's.
struct Metric {
  const char* factory;
  const char* field;
  double factor;  ///< To the base unit.
  const char* name;
  const char* help;
};

constexpr std::array<Metric, 19> kMetrics{{
    {"mvdread", "lost", 1, "mvd_source_lost", "1 while a live source is being tried again"},
    {"mvdread", "losses", 1, "mvd_source_losses_total", "Times that a live source was lost"},
    {"mvdenc", "instants", 1, "mvd_frames_total", "Frames coded"},
    {"mvdenc", "bytes", 1, "mvd_coded_bytes_total", "Bytes coded, side data included"},
    {"mvdenc", "psnr", 1, "mvd_psnr_decibels", "Of the last frame that was measured"},
    {"mvdsrc", "bytes", 1, "mvd_received_bytes_total", "Bytes of video received"},
    {"mvddec", "instants", 1, "mvd_restored_frames_total", "Frames restored"},
    {"mvdsink", "bytes", 1, "mvd_destination_bytes_total", "Bytes of video given to it"},
    {"mvdsink", "silence", 1, "mvd_destination_silence_seconds", "Since its last picture"},
    {"mvdsink", "failure", 1, "mvd_destination_failed", "1 while it does not work"},
    {"mvdsink", "viewers", 1, "mvd_viewers", "Those who watch now"},
    {"mvdsink", "rate", 1000, "mvd_link_bits_per_second", "Sent, with every header"},
    {"mvdsink", "capacity", 1000, "mvd_link_capacity_bits_per_second", "As estimated"},
    {"mvdsink", "round-trip", 0.001, "mvd_link_round_trip_seconds", "0 with no answer"},
    {"mvdsink", "delay", 0.001, "mvd_link_delay_seconds", "From the camera to the viewer"},
    {"mvdsink", "loss", 0.01, "mvd_link_loss_ratio", "Of recent packets"},
    {"mvdsink", "retransmitted", 1, "mvd_link_retransmitted_packets_total", "Sent again"},
    {"mvdsink", "keyframe-requests", 1, "mvd_link_keyframe_requests_total", "Made by the link"},
    {"mvdsink", "pictures-dropped", 1, "mvd_link_dropped_pictures_total", "Coded and not sent"},
}};

struct Member {
  ObjectRef<GstElement> element;
  std::string factory;
  Structure stats;
};

std::vector<Member> members_beside(GstElement* sink) {
  std::vector<Member> members;
  for (ObjectRef<GstElement>& each : elements_beside(sink)) {
    GstElementFactory* factory = gst_element_get_factory(each.get());
    const std::string name = factory != nullptr ? GST_OBJECT_NAME(factory) : "";
    if (std::ranges::none_of(kMetrics, [&](const Metric& one) { return name == one.factory; }))
      continue;
    GstStructure* stats = nullptr;
    g_object_get(each.get(), "stats", &stats, nullptr);
    if (stats != nullptr) members.push_back({std::move(each), name, Structure(stats)});
  }
  return members;
}

/// A text counts as 1 unless it is empty.
std::optional<double> number_in(const GstStructure* stats, const char* field) {
  const GValue* given = gst_structure_get_value(stats, field);
  if (given == nullptr) return std::nullopt;
  if (G_VALUE_HOLDS_STRING(given)) return g_strcmp0(g_value_get_string(given), "") > 0 ? 1 : 0;
  if (G_VALUE_HOLDS_BOOLEAN(given)) return g_value_get_boolean(given) != FALSE ? 1 : 0;
  GValue real = G_VALUE_INIT;
  g_value_init(&real, G_TYPE_DOUBLE);
  return g_value_transform(given, &real) != FALSE ? std::optional(g_value_get_double(&real))
                                                  : std::nullopt;
}

/// In Prometheus's text format.
std::string metrics_of(const std::vector<Member>& members) {
  std::string all;
  for (const Metric& metric : kMetrics) {
    std::string lines;
    for (const Member& member : members) {
      const std::optional<double> value = number_in(member.stats.get(), metric.field);
      if (!value || member.factory != metric.factory) continue;
      const std::string label = replaced(
          "\n", R"(\\n)", replaced(R"((["\\]))", R"(\\\1)", GST_OBJECT_NAME(member.element.get())));
      lines += text(metric.name, "{element=\"", label, "\"} ", std::setprecision(15),
                    *value * metric.factor, "\n");
    }
    if (lines.empty()) continue;
    const bool counts = std::string_view(metric.name).ends_with("_total");
    all += text("# HELP ", metric.name, " ", metric.help, "\n# TYPE ", metric.name,
                counts ? " counter\n" : " gauge\n", lines);
  }
  return all;
}

/// A line for each; empty if there is none.
std::string faults_of(const std::vector<Member>& members) {
  std::string all;
  for (const auto& [element, factory, stats] : members) {
    const char* name = GST_OBJECT_NAME(element.get());
    const auto number = [&stats = stats](const char* field) {
      return number_in(stats.get(), field).value_or(0);
    };
    if (factory == "mvdread" && number("lost") > 0) all += text(name, ": the source is lost\n");
    if (factory != "mvdsink") continue;
    if (number("failure") > 0)
      all += text(name, ": ", gst_structure_get_string(stats.get(), "failure"), "\n");
    if (number("bytes") == 0) {
      all += text(name, ": no picture yet\n");
    } else if (number("silence") > kSilentSeconds) {
      all += text(name, ": no picture for ", static_cast<int>(number("silence")), " seconds\n");
    }
  }
  return all;
}

}  // namespace

bool is_monitor_path(const std::string& path) { return path == "/health" || path == "/metrics"; }

void serve_monitor(GstElement* sink, SoupServerMessage* message, const std::string& path) {
  const std::vector<Member> members = members_beside(sink);
  if (path == "/metrics") {
    return respond(message, SOUP_STATUS_OK, metrics_of(members),
                   "text/plain; version=0.0.4; charset=utf-8");
  }
  const std::string faults = faults_of(members);
  respond(message, faults.empty() ? SOUP_STATUS_OK : SOUP_STATUS_SERVICE_UNAVAILABLE,
          faults.empty() ? "ok\n" : faults);
}

std::shared_ptr<void> monitor_at(const std::string& address, const Voice& voice) {
  const bool is_port = !match(R"(^\d+$)", address).empty();
  if (!is_port && match(R"(^[^/]*:\d+$)", address).empty())
    throw InvalidInput(text("metrics is '", address, "'; it must be PORT or HOST:PORT"));
  const Endpoint at = Uri(text("http://", is_port ? "127.0.0.1:" : "", address)).endpoint(0);
  const auto serve = [sink = voice.element()](HttpServer&, SoupServerMessage* message,
                                              const std::string& path, GHashTable*) {
    if (!is_monitor_path(path)) return respond(message, SOUP_STATUS_NOT_FOUND);
    if (!only_reads(message)) return respond(message, SOUP_STATUS_METHOD_NOT_ALLOWED);
    serve_monitor(sink, message, path);
  };
  try {
    auto server = std::make_shared<HttpServer>(at, nullptr, serve);
    voice.say(text("Metrics at http://", host_and_port({at.host, server->port()}), "/metrics"));
    return server;
  } catch (const InvalidInput& error) {
    throw InvalidInput(text("cannot serve the metrics at '", address, "': ", error.what()));
  }
}

}  // namespace mvd::gst
