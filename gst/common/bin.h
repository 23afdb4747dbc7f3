#pragma once

#include "common/element.h"

namespace mvd::gst {

/// A bin of our elements, which has their properties as its own.
class Bin : public Element {
 public:
  using Element::Element;

  void changed(const char* name, const GValue* value) override {
    for (const auto& member : members_) {
      if (has_property(member.get(), name))
        g_object_set_property(G_OBJECT(member.get()), name, value);
    }
  }

 protected:
  GstElement* add(const ObjectRef<GstElement>& child) const {
    gst_bin_add(GST_BIN(self()), child.get());
    return child.get();
  }

  /// Adds one of our elements for good, named after its factory.
  GstElement* add_member(const char* factory) {
    return add(members_.emplace_back(make_element(factory, factory)));
  }

  void remove(ObjectRef<GstElement>& child) const {
    if (!child) return;
    gst_element_set_state(child.get(), GST_STATE_NULL);
    // A bin that is being disposed of has let go of its children first.
    if (GST_OBJECT_PARENT(child.get()) != nullptr) gst_bin_remove(GST_BIN(self()), child.get());
    child.reset();
  }

  /// Lets the stages on its two sides work on different cores.
  static ObjectRef<GstElement> make_queue(guint buffers) {
    ObjectRef<GstElement> queue = make_element("queue");
    g_object_set(queue.get(), "max-size-buffers", buffers, "max-size-bytes", 0U, "max-size-time",
                 guint64{0}, "silent", TRUE, nullptr);
    return queue;
  }

  void expose(GstElement* child, const char* name) const {
    const ObjectRef<GstPad> target(gst_element_get_static_pad(child, name));
    gst_element_add_pad(self(),
                        gst_ghost_pad_new_from_template(name, target.get(), pad_template(name)));
  }

 private:
  std::vector<ObjectRef<GstElement>> members_;
};

}  // namespace mvd::gst
