// An element that stands on GstBaseTransform.
#pragma once

#include <gst/base/gstbasetransform.h>

#include "common/element.h"

namespace mvd::gst {

/// Events and queries come to Element's functions, and from these go on to the base class. Its
/// ElementClass has gst_base_transform_get_type and `init_class`.
class Transform : public Element {
 public:
  using Element::Element;

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    return parent()->sink_event(base(), event.release()) != FALSE;
  }
  bool source_event(GstPad* /*pad*/, EventRef event) override {
    return parent()->src_event(base(), event.release()) != FALSE;
  }
  bool sink_query(GstPad* /*pad*/, GstQuery* query) override {
    return parent()->query(base(), GST_PAD_SINK, query) != FALSE;
  }
  bool source_query(GstPad* /*pad*/, GstQuery* query) override {
    return parent()->query(base(), GST_PAD_SRC, query) != FALSE;
  }

  static void init_class(gpointer type) {
    GstBaseTransformClass* functions = GST_BASE_TRANSFORM_CLASS(type);
    functions->sink_event = [](GstBaseTransform* self, GstEvent* event) {
      return call(self,
                  [&](Element& own) { return own.sink_event(self->sinkpad, EventRef(event)); });
    };
    functions->src_event = [](GstBaseTransform* self, GstEvent* event) {
      return call(self,
                  [&](Element& own) { return own.source_event(self->srcpad, EventRef(event)); });
    };
    functions->query = [](GstBaseTransform* self, GstPadDirection side, GstQuery* query) {
      return call(self, [&](Element& own) {
        return side == GST_PAD_SINK ? own.sink_query(self->sinkpad, query)
                                    : own.source_query(self->srcpad, query);
      });
    };
    functions->before_transform = [](GstBaseTransform* self, GstBuffer* buffer) {
      auto& own = static_cast<Transform&>(of(self));
      own.guarded([&] { own.before(buffer); });
    };
  }

 protected:
  /// For each buffer, whether or not it passes unchanged.
  virtual void before(GstBuffer* /*buffer*/) {}

  GstBaseTransform* base() const { return GST_BASE_TRANSFORM(self()); }
  static GstBaseTransformClass* parent() {
    return GST_BASE_TRANSFORM_CLASS(g_type_class_peek(GST_TYPE_BASE_TRANSFORM));
  }

 private:
  template <class Work>
  static gboolean call(GstBaseTransform* self, const Work& work) {
    bool result = false;
    of(self).guarded([&] { result = work(of(self)); });
    return result;
  }
};

}  // namespace mvd::gst
