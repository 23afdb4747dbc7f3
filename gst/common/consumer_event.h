// How a consumer of coded video speaks to its sender. docs/elements.md describes it for authors of
// other sinks.
#pragma once

#include <array>

#include "common/custom_query.h"
#include "common/refs.h"
#include "sender/consumer.h"

namespace mvd::gst {

constexpr const char* kConsumerEvent = "mvd-consumer";
/// A consumer repeats its event this often, and whenever it is asked for its caps.
constexpr double kAnnounceSeconds = 0.25;
/// mvdenc or mvdcompdown sets its field "bitrate", which is 0 where it does not keep to one.
constexpr const char* kBitrateQuery = "mvd-bitrate";

struct Announcement {
  guint id = 0;
  Consumer consumer;
};

inline EventRef event_of(const Announcement& announcement) {
  const Consumer& consumer = announcement.consumer;
  GstStructure* fields = gst_structure_new(kConsumerEvent, "id", G_TYPE_UINT, announcement.id,
                                           "bitrate", G_TYPE_DOUBLE, consumer.wish.kbit_rate,
                                           "buffer", G_TYPE_INT, consumer.wish.buffer_ms, nullptr);
  for (const auto& [name, value] : {std::pair{"full", consumer.wish.is_full},
                                    {"behind", consumer.wish.is_behind},
                                    {"one-way", consumer.wish.is_one_way},
                                    {"wide", consumer.wish.is_wide},
                                    {"asks-for-keyframes", consumer.wish.asks_for_keyframes},
                                    {"reports-losses", consumer.reports_losses},
                                    {"fixed-headers", consumer.fixed_headers},
                                    {"takes-encodes", consumer.takes_encodes},
                                    {"keyframe", consumer.wants_keyframe},
                                    {"left", consumer.has_left}}) {
    gst_structure_set(fields, name, G_TYPE_BOOLEAN, static_cast<gboolean>(value), nullptr);
  }
  if (consumer.profile != Profile::kBest) {
    gst_structure_set(fields, "profile", G_TYPE_STRING,
                      consumer.profile == Profile::kMain ? "main" : "baseline", nullptr);
  }
  if (consumer.role != Role::kOther) {
    gst_structure_set(fields, "role", G_TYPE_STRING,
                      consumer.role == Role::kViewer ? "viewer" : "file", nullptr);
  }
  if (consumer.lost)
    gst_structure_set(fields, "lost", G_TYPE_INT64, gint64{*consumer.lost}, nullptr);
  return EventRef(gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM, fields));
}

/// Empty for any other event. A field that is absent keeps its default, and a number may be of any
/// type.
inline std::optional<Announcement> announcement_in(GstEvent* event) {
  if (gst_event_has_name(event, kConsumerEvent) == FALSE) return std::nullopt;
  const GstStructure* fields = gst_event_get_structure(event);
  const auto number = [fields](const char* name, double most) -> std::optional<double> {
    const GValue* given = gst_structure_get_value(fields, name);
    GValue real = G_VALUE_INIT;
    g_value_init(&real, G_TYPE_DOUBLE);
    if (given == nullptr || g_value_transform(given, &real) == FALSE) return std::nullopt;
    const double value = g_value_get_double(&real);
    return value >= 0 && value <= most ? std::optional(value) : std::nullopt;
  };
  const auto flag = [fields](const char* name) {
    gboolean value = FALSE;
    gst_structure_get_boolean(fields, name, &value);
    return value != FALSE;
  };
  Announcement found{
      static_cast<guint>(number("id", G_MAXUINT).value_or(0)),
      {.wish = {number("bitrate", G_MAXINT).value_or(0),
                static_cast<int>(number("buffer", G_MAXINT).value_or(0)), flag("full"),
                flag("asks-for-keyframes"), flag("behind"), flag("one-way"), flag("wide")},
       .reports_losses = flag("reports-losses"),
       .fixed_headers = flag("fixed-headers"),
       .takes_encodes = flag("takes-encodes"),
       .wants_keyframe = flag("keyframe"),
       .has_left = flag("left")}};
  const char* profile = gst_structure_get_string(fields, "profile");
  if (g_strcmp0(profile, "main") == 0) found.consumer.profile = Profile::kMain;
  if (g_strcmp0(profile, "baseline") == 0) found.consumer.profile = Profile::kBaseline;
  const char* role = gst_structure_get_string(fields, "role");
  if (g_strcmp0(role, "viewer") == 0) found.consumer.role = Role::kViewer;
  if (g_strcmp0(role, "file") == 0) found.consumer.role = Role::kFile;
  if (const auto lost = number("lost", 0x1p62))
    found.consumer.lost = static_cast<int64_t>(*lost) + gst_event_get_running_time_offset(event);
  return found;
}

/// A consumer adds this to its answer to the allocation query. A tee keeps only what all of its
/// branches have added, so the sender learns whether any branch does not announce itself.
inline GType consumer_api() {
  static std::array<const gchar*, 1> no_tags{};
  constexpr const char* kName = "GstMvdConsumerAPI";
  // Another plugin, or the application, may have registered it.
  static const GType type = g_type_from_name(kName) != 0
                                ? g_type_from_name(kName)
                                : gst_meta_api_type_register(kName, no_tags.data());
  return type;
}

/// False for any other query.
inline bool answer_bitrate_query(GstQuery* query, int kbit_rate) {
  if (!is_query(query, kBitrateQuery)) return false;
  gst_structure_set(gst_query_writable_structure(query), "bitrate", G_TYPE_INT, kbit_rate, nullptr);
  return true;
}

/// The bitrate of the mvdenc that feeds `sink`, in kbit/s; 0 if there is none to adapt.
inline int bitrate_before(GstPad* sink) {
  const QueryRef query = new_query(kBitrateQuery);
  int kbit_rate = 0;
  if (gst_pad_peer_query(sink, query.get()) != FALSE)
    gst_structure_get_int(gst_query_get_structure(query.get()), "bitrate", &kbit_rate);
  return kbit_rate;
}

}  // namespace mvd::gst
