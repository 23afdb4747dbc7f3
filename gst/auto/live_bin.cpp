#include "auto/live_bin.h"

#include "image/error.h"

namespace mvd::gst {
namespace {

/// The first picture waits a second at most for the sound.
constexpr int kSoundSteps = 200;
constexpr gulong kStepMicroseconds = 5000;

}  // namespace

LiveBin::LiveBin(GstElement* self) : Bin(self) {
  gst_bin_set_suppressed_flags(GST_BIN(self), GST_ELEMENT_FLAG_SOURCE);
}

void LiveBin::stop() {
  unblock();
  remove(source_);
  gst_element_foreach_src_pad(
      self(),
      [](GstElement* element, GstPad* pad, gpointer) {
        return gst_element_remove_pad(element, pad);
      },
      nullptr);
}

void LiveBin::make(const char* factory, const std::string& uri) {
  source_ = make_element(factory);
  g_object_set(source_.get(), "uri", uri.c_str(), nullptr);
}

void LiveBin::offer(GstPad* pad) const {
  const std::string name = text("src_", GST_ELEMENT(self())->numsrcpads);
  GstPad* ghost = gst_ghost_pad_new_from_template(name.c_str(), pad, pad_template("src_%u"));
  // As with a demuxer, a stream that nobody takes does not stop the others.
  gst_pad_set_chain_function_full(
      ObjectRef<GstPad>(GST_PAD(gst_proxy_pad_get_internal(GST_PROXY_PAD(ghost)))).get(),
      [](GstPad* inner, GstObject* parent, GstBuffer* buffer) {
        const GstFlowReturn flow = gst_proxy_pad_chain_default(inner, parent, buffer);
        return flow == GST_FLOW_NOT_LINKED ? GST_FLOW_OK : flow;
      },
      nullptr, nullptr);
  gst_pad_set_active(ghost, TRUE);
  // Without these, playbin3 may take a stream that it knows nothing of, and crash.
  gst_pad_sticky_events_foreach(
      pad,
      [](GstPad*, GstEvent** event, gpointer to) -> gboolean {
        gst_pad_store_sticky_event(GST_PAD(to), *event);
        return TRUE;
      },
      ghost);
  gst_element_add_pad(self(), ghost);
}

GstElement* LiveBin::add_rtpsrc(const std::string& uri) {
  make("rtpsrc", uri);
  const auto on_pad = +[](GstElement*, GstPad* pad, LiveBin* own) {
    own->offer(pad);
    gst_element_no_more_pads(own->self());
  };
  g_signal_connect(source_.get(), "pad-added", G_CALLBACK(on_pad), this);
  return add(source_);
}

GstElement* LiveBin::add_mvdsrc(const std::string& uri) {
  make("mvdsrc", uri);
  const ObjectRef<GstPad> sound(gst_element_request_pad_simple(source_.get(), "sound"));
  gst_pad_add_probe(
      sound.get(), GST_PAD_PROBE_TYPE_BUFFER,
      [](GstPad* pad, GstPadProbeInfo*, gpointer) {
        return gst_pad_is_linked(pad) != FALSE ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
      },
      nullptr, nullptr);
  // By the first picture, the sender has said whether it has sound.
  gst_pad_add_probe(
      ObjectRef<GstPad>(gst_element_get_static_pad(source_.get(), "src")).get(),
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER),
      [](GstPad* pad, GstPadProbeInfo* info, gpointer own) {
        static_cast<LiveBin*>(own)->take_first_picture(GST_PAD_PROBE_INFO_BUFFER(info));
        static_cast<LiveBin*>(own)->offer_with_sound(pad);
        return GST_PAD_PROBE_REMOVE;
      },
      this, nullptr);
  return add(source_);
}

void LiveBin::offer_with_sound(GstPad* video) const {
  GstStructure* given = nullptr;
  g_object_get(source_.get(), "stats", &given, nullptr);
  gboolean has_sound = FALSE;
  gst_structure_get_boolean(Structure(given).get(), "has-sound", &has_sound);
  const ObjectRef<GstPad> sound(gst_element_get_static_pad(source_.get(), "sound"));
  const auto has_begun = [&] { return gst_pad_has_current_caps(sound.get()) != FALSE; };
  for (int step = 0; step < kSoundSteps && has_sound != FALSE && !has_begun(); ++step)
    g_usleep(kStepMicroseconds);
  offer(video);
  if (has_begun()) offer(sound.get());
  gst_element_no_more_pads(self());
}

}  // namespace mvd::gst
