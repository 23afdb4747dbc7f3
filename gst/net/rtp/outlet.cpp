#include "net/rtp/outlet.h"

#include "image/error.h"
#include "net/rtp/link_bin.h"

namespace mvd::gst {
namespace {

GstElement* add_to(const Element& bin, const ObjectRef<GstElement>& child) {
  gst_bin_add(GST_BIN(bin.self()), child.get());
  return child.get();
}

}  // namespace

Outlet::Outlet(const Element& bin, MakeStage make_stage)
    : bin_(bin),
      make_stage_(std::move(make_stage)),
      queue_(add_to(bin, make_element("appsrc"))),
      entry_(add_to(bin, make_element("identity"))),
      exit_(add_to(bin, make_element("identity"))) {
  g_object_set(queue_, "is-live", TRUE, "format", GST_FORMAT_TIME, "max-bytes", guint64{0},
               "min-latency", gint64{0}, nullptr);
  gst_element_link(queue_, entry_);
  gst_pad_add_probe(pad_of(entry_, "sink").get(),
                    static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
                                                 GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM),
                    watch, this, nullptr);
}

guint64 Outlet::waiting() const {
  return gst_app_src_get_current_level_buffers(GST_APP_SRC(queue_));
}

void Outlet::push(PacketView packet, GstCaps* caps, GstClockTime time) const {
  GstBuffer* buffer = gst_buffer_new_memdup(packet.data(), packet.size());
  GST_BUFFER_PTS(buffer) = time;
  gst_app_src_set_caps(GST_APP_SRC(queue_), caps);
  gst_app_src_push_buffer(GST_APP_SRC(queue_), buffer);
}

void Outlet::stop() {
  gst_app_src_set_caps(GST_APP_SRC(queue_), nullptr);
  remove_stage();
}

void Outlet::remove_stage() {
  if (!stage_) return;
  gst_element_set_locked_state(stage_.get(), TRUE);
  gst_element_set_state(stage_.get(), GST_STATE_NULL);
  gst_bin_remove(GST_BIN(bin_.self()), stage_.get());
  stage_.reset();
}

void Outlet::replace_stage(const GstCaps* caps) {
  remove_stage();
  stage_ = make_stage_(caps);
  add_to(bin_, stage_);
  if (gst_element_link(stage_.get(), exit_) == FALSE) {
    const gchar* name = gst_structure_get_string(gst_caps_get_structure(caps, 0), "encoding-name");
    throw InvalidInput(
        text("the stream is ", name != nullptr ? name : "RTP", ", which downstream does not take"));
  }
  gst_element_sync_state_with_parent(stage_.get());
  gst_element_link_pads_full(entry_, "src", stage_.get(), "sink", GST_PAD_LINK_CHECK_NOTHING);
}

GstPadProbeReturn Outlet::watch(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
  auto* outlet = static_cast<Outlet*>(data);
  if ((GST_PAD_PROBE_INFO_TYPE(info) & GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM) != 0) {
    // The stage that is in place must not speak for the next.
    GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
    if (GST_QUERY_TYPE(query) != GST_QUERY_ACCEPT_CAPS) return GST_PAD_PROBE_OK;
    gst_query_set_accept_caps_result(query, TRUE);
    return GST_PAD_PROBE_HANDLED;
  }
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    outlet->bin_.guarded([&] { outlet->replace_stage(caps); });
  } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && !outlet->stage_) {
    gst_pad_push_event(pad_of(outlet->exit_, "src").get(), gst_event_new_eos());
  }
  return GST_PAD_PROBE_OK;
}

}  // namespace mvd::gst
