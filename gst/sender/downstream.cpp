#include "sender/downstream.h"

#include <cstring>
#include <functional>
#include <vector>

#include "common/coded.h"
#include "common/link_events.h"

namespace mvd::gst {
namespace {

constexpr const char* kMethodQuery = "mvd-method";
/// Ends a walk round a loop.
constexpr size_t kMostSteps = 1000;

bool may_carry(GstPad* pad, const char* caps) {
  const CapsRef possible(gst_pad_get_pad_template_caps(pad));
  return gst_caps_can_intersect(possible.get(), CapsRef(gst_caps_from_string(caps)).get()) != FALSE;
}

bool is_of_class(GstElement* element, const char* word) {
  const char* words = gst_element_get_metadata(element, GST_ELEMENT_METADATA_KLASS);
  return words != nullptr && std::strstr(words, word) != nullptr;
}

/// A byte stream carries its headers with it, and FLV can repeat them.
bool fixes_headers(GstElement* muxer, GstPad* sink) {
  return std::strcmp(G_OBJECT_TYPE_NAME(muxer), "GstFlvMux") != 0 &&
         !may_carry(sink, "video/x-h264, stream-format=byte-stream");
}

/// Where what enters `sink` leaves its element, or goes into or out of a bin.
std::vector<ObjectRef<GstPad>> outputs_of(GstPad* sink) {
  std::vector<ObjectRef<GstPad>> outputs;
  GstIterator* links = gst_pad_iterate_internal_links(sink);
  if (links == nullptr) return outputs;
  gst_iterator_foreach(
      links,
      [](const GValue* pad, gpointer to) {
        static_cast<decltype(outputs)*>(to)->emplace_back(GST_PAD(g_value_dup_object(pad)));
      },
      &outputs);
  gst_iterator_free(links);
  return outputs;
}

bool is_link(GstElement* element) {
  return std::strcmp(G_OBJECT_TYPE_NAME(element), kLinkSinkType) == 0;
}

bool is_an_end(GstElement* element) {
  return is_link(element) ||
         (!GST_IS_BIN(element) &&
          (is_of_class(element, "Muxer") || is_of_class(element, "Sink") ||
           is_of_class(element, "Payloader") || is_of_class(element, "Decoder")));
}

/// Whether `is_end` holds for a muxer, a sink or the like that coded video from `source` goes into.
bool reaches(GstPad* source, bool is_coded,
             const std::function<bool(GstElement*, GstPad*)>& is_end) {
  struct Step {
    ObjectRef<GstPad> source;
    bool coded;
  };
  std::vector<Step> steps;
  steps.push_back({ObjectRef<GstPad>(GST_PAD(gst_object_ref(source))), is_coded});
  for (size_t k = 0; k < steps.size() && k < kMostSteps; ++k) {
    const ObjectRef<GstPad> sink(gst_pad_get_peer(steps[k].source.get()));
    if (!sink) continue;
    bool coded = steps[k].coded;
    const ObjectRef<GstElement> element(gst_pad_get_parent_element(sink.get()));
    if (element && is_an_end(element.get())) {
      if (coded && is_end(element.get(), sink.get())) return true;
      continue;
    }
    coded |= element && !GST_IS_BIN(element.get()) && is_of_class(element.get(), "Encoder");
    for (ObjectRef<GstPad>& output : outputs_of(sink.get())) {
      if (!coded || may_carry(output.get(), kCodedCaps))
        steps.push_back({std::move(output), coded});
    }
  }
  return false;
}

}  // namespace

bool takes_i420(GstPad* source) {
  const CapsRef taken(gst_pad_peer_query_caps(source, nullptr));
  const auto takes = [&](const char* caps) {
    return gst_caps_can_intersect(taken.get(), CapsRef(gst_caps_from_string(caps)).get()) != FALSE;
  };
  return takes("video/x-raw, format=I420") || !takes("video/x-raw, format=NV12");
}

std::optional<Method> method_after(GstPad* source) {
  const QueryRef query(
      gst_query_new_custom(GST_QUERY_CUSTOM, gst_structure_new_empty(kMethodQuery)));
  int method = 0;
  if (gst_pad_peer_query(source, query.get()) == FALSE ||
      gst_structure_get_int(gst_query_get_structure(query.get()), "method", &method) == FALSE) {
    return std::nullopt;
  }
  return static_cast<Method>(method);
}

bool answer_method_query(GstQuery* query, Method method) {
  const GstStructure* asked = gst_query_get_structure(query);
  if (asked == nullptr || gst_structure_has_name(asked, kMethodQuery) == FALSE) return false;
  gst_structure_set(gst_query_writable_structure(query), "method", G_TYPE_INT,
                    static_cast<int>(method), nullptr);
  return true;
}

bool has_fixed_headers(GstPad* source) {
  return reaches(source, false, [](GstElement* end, GstPad* sink) {
    return is_of_class(end, "Muxer") && fixes_headers(end, sink);
  });
}

Audience audience_of(GstPad* source) {
  Audience audience;
  reaches(source, false, [&](GstElement* end, GstPad* /*sink*/) {
    const bool is_recording = is_of_class(end, "Muxer") || is_of_class(end, "Sink/File");
    audience.needs_keyframes |= is_recording;
    audience.live += is_recording ? 0 : 1;
    audience.has_link |= is_link(end);
    return false;
  });
  return audience;
}

bool loses_caps(GstPad* source) {
  return reaches(source, true, [](GstElement* end, GstPad* /*sink*/) {
    return is_of_class(end, "Sink/File") || is_of_class(end, "Sink/Network");
  });
}

}  // namespace mvd::gst
