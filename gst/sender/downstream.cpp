#include "sender/downstream.h"

#include <cstring>
#include <vector>

#include "common/coded.h"

namespace mvd::gst {
namespace {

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

}  // namespace

bool has_fixed_headers(GstPad* source) {
  struct Step {
    ObjectRef<GstPad> source;
    bool coded;
  };
  std::vector<Step> steps;
  steps.push_back({ObjectRef<GstPad>(GST_PAD(gst_object_ref(source))), false});
  // The bound ends a walk round a loop.
  for (size_t k = 0; k < steps.size() && k < 1000; ++k) {
    const ObjectRef<GstPad> sink(gst_pad_get_peer(steps[k].source.get()));
    if (!sink) continue;
    bool coded = steps[k].coded;
    const ObjectRef<GstElement> element(gst_pad_get_parent_element(sink.get()));
    if (element && !GST_IS_BIN(element.get())) {
      if (is_of_class(element.get(), "Muxer")) {
        if (coded && fixes_headers(element.get(), sink.get())) return true;
        continue;
      }
      coded |= is_of_class(element.get(), "Encoder");
    }
    for (ObjectRef<GstPad>& output : outputs_of(sink.get())) {
      if (!coded || may_carry(output.get(), kCodedCaps))
        steps.push_back({std::move(output), coded});
    }
  }
  return false;
}

}  // namespace mvd::gst
