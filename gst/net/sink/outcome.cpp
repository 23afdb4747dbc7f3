#include "net/sink/outcome.h"

#include <algorithm>
#include <mutex>
#include <vector>

namespace mvd::gst {
namespace {

constexpr const char* kKey = "mvd-outcome";

std::vector<ObjectRef<GstElement>> sinks_beside(GstElement* sink) {
  auto top = keep(GST_OBJECT(sink));
  while (GstObject* parent = gst_object_get_parent(top.get())) top.reset(parent);
  std::vector<ObjectRef<GstElement>> sinks;
  if (!GST_IS_BIN(top.get())) {
    sinks.push_back(keep(sink));
    return sinks;
  }
  const std::unique_ptr<GstIterator, Calls<gst_iterator_free>> all(
      gst_bin_iterate_recurse(GST_BIN(top.get())));
  const auto add = [](const GValue* value, gpointer to) {
    auto* each = GST_ELEMENT(g_value_get_object(value));
    if (!GST_IS_BIN(each) && GST_OBJECT_FLAG_IS_SET(each, GST_ELEMENT_FLAG_SINK))
      static_cast<decltype(sinks)*>(to)->push_back(keep(each));
  };
  while (gst_iterator_foreach(all.get(), add, &sinks) == GST_ITERATOR_RESYNC) {
    sinks.clear();
    gst_iterator_resync(all.get());
  }
  std::ranges::reverse(sinks);
  return sinks;
}

}  // namespace

std::string settle(GstElement* sink, const Outcome& outcome) {
  static std::mutex mutex;
  const std::vector<ObjectRef<GstElement>> sinks =
      outcome.is_at_work ? std::vector<ObjectRef<GstElement>>() : sinks_beside(sink);
  const std::lock_guard lock(mutex);
  g_object_set_data_full(G_OBJECT(sink), kKey, new Outcome(outcome),
                         [](gpointer old) { delete static_cast<Outcome*>(old); });
  std::string failed;
  for (const ObjectRef<GstElement>& each : sinks) {
    const auto* own = static_cast<const Outcome*>(g_object_get_data(G_OBJECT(each.get()), kKey));
    // Of another kind of sink, it is not known when it is done.
    if (own == nullptr || own->is_at_work) return {};
    if (!own->failed.empty()) failed += (failed.empty() ? "" : ", ") + own->failed;
  }
  return failed.empty() ? failed : "the stream did not all reach " + failed;
}

}  // namespace mvd::gst
