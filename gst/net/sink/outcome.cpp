#include "net/sink/outcome.h"

#include <algorithm>
#include <mutex>
#include <vector>

namespace mvd::gst {
namespace {

constexpr const char* kKey = "mvd-outcome";

std::mutex outcomes_mutex;

ObjectRef<GstElement> top_of(GstElement* sink) {
  auto top = keep(sink);
  while (GstObject* parent = gst_object_get_parent(GST_OBJECT(top.get())))
    top.reset(GST_ELEMENT(parent));
  return top;
}

/// Of another kind of sink, it is not known when it is done.
const Outcome* if_done(const ObjectRef<GstElement>& sink) {
  const auto* own = static_cast<const Outcome*>(g_object_get_data(G_OBJECT(sink.get()), kKey));
  return own != nullptr && !own->is_at_work ? own : nullptr;
}

std::vector<ObjectRef<GstElement>> sinks_beside(GstElement* sink) {
  std::vector<ObjectRef<GstElement>> sinks = elements_beside(sink);
  std::erase_if(sinks, [](const ObjectRef<GstElement>& each) {
    return GST_IS_BIN(each.get()) || !GST_OBJECT_FLAG_IS_SET(each.get(), GST_ELEMENT_FLAG_SINK);
  });
  return sinks;
}

}  // namespace

std::vector<ObjectRef<GstElement>> elements_beside(GstElement* sink) {
  const ObjectRef<GstElement> top = top_of(sink);
  std::vector<ObjectRef<GstElement>> found;
  if (!GST_IS_BIN(top.get())) {
    found.push_back(keep(sink));
    return found;
  }
  const std::unique_ptr<GstIterator, Calls<gst_iterator_free>> all(
      gst_bin_iterate_recurse(GST_BIN(top.get())));
  const auto add = [](const GValue* value, gpointer to) {
    static_cast<decltype(found)*>(to)->push_back(keep(GST_ELEMENT(g_value_get_object(value))));
  };
  while (gst_iterator_foreach(all.get(), add, &found) == GST_ITERATOR_RESYNC) {
    found.clear();
    gst_iterator_resync(all.get());
  }
  std::ranges::reverse(found);
  return found;
}

std::string settle(GstElement* sink, const Outcome& outcome) {
  const std::vector<ObjectRef<GstElement>> sinks =
      outcome.is_at_work ? std::vector<ObjectRef<GstElement>>() : sinks_beside(sink);
  const std::lock_guard lock(outcomes_mutex);
  g_object_set_data_full(G_OBJECT(sink), kKey, new Outcome(outcome),
                         [](gpointer old) { delete static_cast<Outcome*>(old); });
  std::string failed;
  for (const ObjectRef<GstElement>& each : sinks) {
    const Outcome* own = if_done(each);
    if (own == nullptr) return {};
    if (!own->failed.empty()) failed += (failed.empty() ? "" : ", ") + own->failed;
  }
  return failed.empty() ? failed : "the stream did not all reach " + failed;
}

// A pipeline ends only if the last state that it posted is PLAYING. When a decodebin's thread posts
// PAUSED and the program answers at once, the two can be noted in the wrong order. Sinks that
// preroll hide that race, and ours do not preroll. So if the end does not come, PLAYING is
// restated.
void post_end(GstElement* sink, guint32 number) {
  const ObjectRef<GstElement> top = top_of(sink);
  const ObjectRef<GstBus> bus(gst_element_get_bus(top.get()));
  if (!bus) return;
  // Another sink's end may come by while this one's handler is being removed.
  thread_local bool has_ended = false;
  has_ended = false;
  gst_bus_enable_sync_message_emission(bus.get());
  const gulong handler = g_signal_connect(bus.get(), "sync-message::eos",
                                          G_CALLBACK(+[] { has_ended = true; }), nullptr);
  GstMessage* end = gst_message_new_eos(GST_OBJECT(sink));
  gst_message_set_seqnum(end, number);
  gst_element_post_message(sink, end);
  g_signal_handler_disconnect(bus.get(), handler);
  gst_bus_disable_sync_message_emission(bus.get());

  const std::vector<ObjectRef<GstElement>> sinks = sinks_beside(sink);
  std::unique_lock lock(outcomes_mutex);
  if (has_ended || !std::ranges::all_of(sinks, if_done)) return;
  lock.unlock();
  if (GST_STATE(top.get()) != GST_STATE_PLAYING) return;
  gst_element_post_message(
      top.get(), gst_message_new_state_changed(GST_OBJECT(top.get()), GST_STATE_PLAYING,
                                               GST_STATE_PLAYING, GST_STATE_VOID_PENDING));
}

}  // namespace mvd::gst
