#include "common/video_transform.h"

#include "common/lasting_metas.h"

namespace mvd::gst {
namespace {

bool follows_caps(GstEvent* event) {
  const GstEventType type = GST_EVENT_TYPE(event);
  return GST_EVENT_IS_SERIALIZED(event) && type != GST_EVENT_STREAM_START &&
         type != GST_EVENT_CAPS && type != GST_EVENT_FLUSH_STOP && type != GST_EVENT_EOS;
}

}  // namespace

void VideoTransform::stop() {
  input_caps_.reset();
  output_caps_.reset();
  holds_events_ = false;
  pool_.reset();
}

bool VideoTransform::sink_event(GstPad* pad, EventRef event) {
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_CAPS) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event.get(), &caps);
    input_caps_.reset(gst_caps_ref(caps));
    output_caps_.reset();
    take_caps(caps);
    return true;
  }
  if (!follows_caps(event.get()) || gst_pad_has_current_caps(base()->srcpad) != FALSE)
    return Transform::sink_event(pad, std::move(event));
  // The sink pad keeps those that are sticky.
  holds_events_ = true;
  return true;
}

bool VideoTransform::sink_query(GstPad* pad, GstQuery* query) {
  if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
  return answer_from_template(pad, query) || Transform::sink_query(pad, query);
}

bool VideoTransform::source_query(GstPad* pad, GstQuery* query) {
  return answer_from_template(pad, query) || Transform::source_query(pad, query);
}

void VideoTransform::set_output(const GstVideoInfo& info) {
  if (!pool_.configure(info) && output_caps_) return;
  gst_base_transform_set_passthrough(base(), FALSE);
  negotiate(CapsRef(gst_video_info_to_caps(&info)));
}

void VideoTransform::pass_through() {
  pool_.reset();
  gst_base_transform_set_passthrough(base(), TRUE);
  negotiate(CapsRef(gst_caps_ref(input_caps_.get())));
}

/// A refusal shows in the flow of the next buffer.
void VideoTransform::negotiate(CapsRef caps) {
  output_caps_ = std::move(caps);
  Transform::sink_event(base()->sinkpad, EventRef(gst_event_new_caps(input_caps_.get())));
}

void VideoTransform::release_events() {
  holds_events_ = false;
  gst_pad_sticky_events_foreach(
      base()->sinkpad,
      [](GstPad* /*pad*/, GstEvent** event, gpointer self) -> gboolean {
        if (follows_caps(*event))
          parent()->sink_event(GST_BASE_TRANSFORM(self), gst_event_ref(*event));
        return TRUE;
      },
      base());
}

GstFlowReturn VideoTransform::submit(gboolean is_discont, BufferRef in) {
  if (!input_caps_) return GST_FLOW_NOT_NEGOTIATED;
  prepare(in.get());
  if (!output_caps_) return GST_FLOW_NOT_NEGOTIATED;
  const GstFlowReturn flow = parent()->submit_input_buffer(base(), is_discont, in.release());
  if (holds_events_ && flow == GST_FLOW_OK) release_events();
  return flow;
}

BufferRef VideoTransform::output_for(GstBuffer* in) const {
  BufferRef out = pool_.take();
  gst_buffer_copy_into(out.get(), in, kTimesAndFlags, 0, -1);
  copy_lasting_metas(out.get(), in);
  return out;
}

void VideoTransform::init_class(gpointer type) {
  Transform::init_class(type);
  GstBaseTransformClass* functions = GST_BASE_TRANSFORM_CLASS(type);
  // Queries are answered from the templates, so only negotiation comes here.
  functions->transform_caps = [](GstBaseTransform* self, GstPadDirection side, GstCaps* /*caps*/,
                                 GstCaps* /*filter*/) {
    if (side == GST_PAD_SRC) return gst_pad_get_pad_template_caps(self->sinkpad);
    GstCaps* known = from(self).output_caps_.get();
    return known != nullptr ? gst_caps_ref(known) : gst_caps_new_empty();
  };
  functions->decide_allocation = [](GstBaseTransform* self, GstQuery* query) -> gboolean {
    from(self).pool_.take_offer(query);
    // The base class would stop a pool that it finds here when it negotiates again.
    while (gst_query_get_n_allocation_pools(query) > 0)
      gst_query_remove_nth_allocation_pool(query, 0);
    return TRUE;
  };
  functions->submit_input_buffer = [](GstBaseTransform* self, gboolean is_discont, GstBuffer* in) {
    GstFlowReturn flow = GST_FLOW_ERROR;
    from(self).guarded([&] { flow = from(self).submit(is_discont, BufferRef(in)); });
    return flow;
  };
  functions->prepare_output_buffer = [](GstBaseTransform* self, GstBuffer* in, GstBuffer** out) {
    if (gst_base_transform_is_passthrough(self) != FALSE)
      return parent()->prepare_output_buffer(self, in, out);
    return from(self).guarded([&] { *out = from(self).output_for(in).release(); }) ? GST_FLOW_OK
                                                                                   : GST_FLOW_ERROR;
  };
  functions->transform = [](GstBaseTransform* self, GstBuffer* in, GstBuffer* out) {
    return from(self).guarded([&] { from(self).render(in, out); }) ? GST_FLOW_OK : GST_FLOW_ERROR;
  };
}

}  // namespace mvd::gst
