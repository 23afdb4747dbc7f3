#include "net/side_pipeline.h"

#include <utility>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

std::string explain(GstMessage* message) {
  Trouble trouble;
  gchar* given = nullptr;
  (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR
       ? gst_message_parse_error
       : gst_message_parse_warning)(message, trouble.out(), &given);
  const Chars debug(given);
  // The first line of the debug text is a place in the source code. The rest is the cause.
  std::string cause = replaced("\n", " ", replaced("^[^\n]*\n?", "", debug ? debug.get() : ""));
  if (g_error_matches(trouble.get(), GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_AUTHORIZED) !=
      FALSE)
    cause = "give the right password, in the address or in MVD_RTSP_PASSWORD";
  return text(GST_MESSAGE_SRC_NAME(message), ": ", trouble.message(),
              cause.empty() ? "" : " (" + cause + ")");
}

/// What its name says is lost if it fails; empty if it is needed.
std::string optional_part_of(GstObject* member) {
  for (auto each = keep(member); each; each.reset(gst_object_get_parent(each.get()))) {
    const std::string name = GST_OBJECT_NAME(each.get());
    if (name.starts_with(kOptionalPrefix)) return name.substr(std::string(kOptionalPrefix).size());
  }
  return {};
}

}  // namespace

SidePipeline::SidePipeline(const std::string& description) {
  Trouble trouble;
  pipeline_ = keep(gst_parse_launch_full(description.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS,
                                         trouble.out()));
  if (!pipeline_) throw Unsupported(trouble.message());
  if (!GST_IS_PIPELINE(get())) {
    const ObjectRef<GstElement> only = std::exchange(pipeline_, keep(gst_pipeline_new(nullptr)));
    gst_bin_add(GST_BIN(get()), only.get());
  }
  gst_pipeline_use_clock(GST_PIPELINE(get()), ObjectRef<GstClock>(gst_system_clock_obtain()).get());
}

ObjectRef<GstElement> SidePipeline::find(const char* name) const {
  return ObjectRef<GstElement>(gst_bin_get_by_name(GST_BIN(get()), name));
}

void SidePipeline::set(const char* member, const char* property, const std::string& value) const {
  if (value.empty()) return;
  const ObjectRef<GstElement> element = find(member);
  const GParamSpec* spec =
      g_object_class_find_property(G_OBJECT_GET_CLASS(element.get()), property);
  // GStreamer would take quotes and backslashes in a string for syntax.
  if (spec != nullptr && spec->value_type == G_TYPE_STRING) {
    g_object_set(element.get(), property, value.c_str(), nullptr);
  } else {
    gst_util_set_object_arg(G_OBJECT(element.get()), property, value.c_str());
  }
}

Structure SidePipeline::stats_of(const char* member) const {
  GstStructure* stats = nullptr;
  g_object_get(find(member).get(), "stats", &stats, nullptr);
  return Structure(stats);
}

void SidePipeline::keep_time(GstClock* clock, int64_t zero) const {
  gst_pipeline_use_clock(GST_PIPELINE(get()), clock);
  gst_element_set_start_time(get(), GST_CLOCK_TIME_NONE);
  gst_element_set_base_time(get(), zero);
}

void SidePipeline::set_state(GstState state) const {
  if (gst_element_set_state(get(), state) != GST_STATE_CHANGE_FAILURE) return;
  poll(0);
  throw Failure("it did not start");
}

void SidePipeline::stop() const { gst_element_set_state(get(), GST_STATE_NULL); }

bool SidePipeline::poll(int milliseconds, const Warn& warn) const {
  constexpr auto kKinds = static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_ERROR |
                                                      GST_MESSAGE_WARNING | GST_MESSAGE_LATENCY);
  const ObjectRef<GstBus> bus(gst_element_get_bus(get()));
  for (GstClockTime wait = milliseconds * GST_MSECOND;; wait = 0) {
    const MessageRef message(gst_bus_timed_pop_filtered(bus.get(), wait, kKinds));
    if (!message) return true;
    const GstMessageType type = GST_MESSAGE_TYPE(message.get());
    if (type == GST_MESSAGE_EOS) return false;
    if (type == GST_MESSAGE_LATENCY) {
      gst_bin_recalculate_latency(GST_BIN(get()));
      continue;
    }
    std::string cause = explain(message.get());
    if (type == GST_MESSAGE_ERROR) {
      const std::string part = optional_part_of(GST_MESSAGE_SRC(message.get()));
      if (part.empty()) throw Failure(cause);
      cause = text("the ", part, " is lost: ", cause);
    }
    if (warn) warn(cause);
  }
}

std::string nick_of(gpointer object, const char* property) {
  const GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(object), property);
  int value = 0;
  g_object_get(object, property, &value, nullptr);
  const GEnumValue* found = g_enum_get_value(G_PARAM_SPEC_ENUM(spec)->enum_class, value);
  return found != nullptr ? found->value_nick : "";
}

}  // namespace mvd::gst
