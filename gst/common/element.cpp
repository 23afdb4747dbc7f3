#include "common/element.h"

#include <cstring>

#include "image/error.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

struct Registered {
  const ElementClass* description;
  GstDebugCategory* category;
  Specs specs;
};

GQuark our_quark() {
  static const GQuark quark = g_quark_from_static_string("mvd-element");
  return quark;
}

Registered& registered(GType type) {
  while (g_type_get_qdata(type, our_quark()) == nullptr) type = g_type_parent(type);
  return *static_cast<Registered*>(g_type_get_qdata(type, our_quark()));
}

void set_property(GObject* object, guint /*id*/, const GValue* value, GParamSpec* spec) {
  Element& element = Element::of(object);
  element.properties().set(spec->name, value);
  element.guarded([&] { element.changed(spec->name, value); });
}

void get_property(GObject* object, guint /*id*/, GValue* value, GParamSpec* spec) {
  const Element& element = Element::of(object);
  if (std::strcmp(spec->name, "stats") == 0) {
    g_value_take_boxed(value, element.stats().release());
  } else {
    element.properties().get(spec->name, value);
  }
}

GstStateChangeReturn change_state(GstElement* self, GstStateChange change) {
  Element& element = Element::of(self);
  const bool ready = element.guarded([&] {
    if (change == GST_STATE_CHANGE_NULL_TO_READY) element.open();
    if (change == GST_STATE_CHANGE_READY_TO_PAUSED) element.start();
    if (change == GST_STATE_CHANGE_PAUSED_TO_READY) element.unblock();
  });
  if (!ready) return GST_STATE_CHANGE_FAILURE;
  const GType parent = registered(G_OBJECT_TYPE(self)).description->parent();
  const GstStateChangeReturn result =
      GST_ELEMENT_CLASS(g_type_class_peek(parent))->change_state(self, change);
  element.guarded([&] {
    if (change == GST_STATE_CHANGE_PAUSED_TO_READY) element.stop();
    if (change == GST_STATE_CHANGE_READY_TO_NULL) element.close();
  });
  return result;
}

GstPad* request_new_pad(GstElement* self, GstPadTemplate* kind, const gchar* name,
                        const GstCaps* /*caps*/) {
  Element& element = Element::of(self);
  GstPad* pad = nullptr;
  element.guarded([&] { pad = element.request_pad(kind, name); });
  if (pad != nullptr && GST_IS_CHILD_PROXY(self)) {
    gst_child_proxy_child_added(GST_CHILD_PROXY(self), G_OBJECT(pad), GST_OBJECT_NAME(pad));
  }
  return pad;
}

void release_pad(GstElement* self, GstPad* pad) {
  Element& element = Element::of(self);
  element.guarded([&] { element.release_pad(pad); });
  if (GST_IS_CHILD_PROXY(self)) {
    gst_child_proxy_child_removed(GST_CHILD_PROXY(self), G_OBJECT(pad), GST_OBJECT_NAME(pad));
  }
  gst_pad_set_active(pad, FALSE);
  gst_element_remove_pad(self, pad);
}

void init_class(gpointer type, gpointer /*data*/) {
  Registered& entry = registered(G_TYPE_FROM_CLASS(type));
  const ElementClass& description = *entry.description;
  GObjectClass* object = G_OBJECT_CLASS(type);
  object->set_property = set_property;
  object->get_property = get_property;
  entry.specs = description.properties();
  guint id = 0;
  for (GParamSpec* spec : entry.specs) g_object_class_install_property(object, ++id, spec);

  GstElementClass* element = GST_ELEMENT_CLASS(type);
  element->change_state = change_state;
  element->request_new_pad = request_new_pad;
  element->release_pad = release_pad;
  gst_element_class_set_static_metadata(element, description.long_name, description.classification,
                                        description.description, "The mvd authors");
  const GType plain = GST_IS_BIN_CLASS(type) ? GST_TYPE_GHOST_PAD : GST_TYPE_PAD;
  for (const PadSpec& pad : description.pads) {
    const CapsRef caps(gst_caps_from_string(pad.caps));
    GST_MINI_OBJECT_FLAG_SET(caps.get(), GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
    gst_element_class_add_pad_template(
        element, gst_pad_template_new_with_gtype(pad.name, pad.direction, pad.presence, caps.get(),
                                                 pad.type != nullptr ? pad.type() : plain));
  }
  if (description.init_class != nullptr) description.init_class(type);
}

void init_instance(GTypeInstance* instance, gpointer type) {
  const ElementClass& description = *registered(G_TYPE_FROM_CLASS(type)).description;
  g_object_set_qdata_full(G_OBJECT(instance), our_quark(),
                          description.create(GST_ELEMENT(instance)).release(),
                          [](gpointer element) { delete static_cast<Element*>(element); });
}

/// Lets gst-launch-1.0 reach a pad's properties, as in `view_1::position=2`.
void init_child_proxy(gpointer interface, gpointer /*data*/) {
  auto* proxy = static_cast<GstChildProxyInterface*>(interface);
  proxy->get_child_by_name = [](GstChildProxy* self, const gchar* name) {
    gpointer child = gst_element_get_static_pad(GST_ELEMENT(self), name);
    if (child == nullptr && GST_IS_BIN(self)) child = gst_bin_get_by_name(GST_BIN(self), name);
    return static_cast<GObject*>(child);
  };
  if (proxy->get_children_count != nullptr) return;  // A bin counts its elements.
  proxy->get_children_count = [](GstChildProxy* self) -> guint {
    return GST_ELEMENT(self)->numsinkpads;
  };
  proxy->get_child_by_index = [](GstChildProxy* self, guint index) {
    GST_OBJECT_LOCK(self);
    gpointer pad = keep(g_list_nth_data(GST_ELEMENT(self)->sinkpads, index)).release();
    GST_OBJECT_UNLOCK(self);
    return static_cast<GObject*>(pad);
  };
}

GstFlowReturn on_chain(GstPad* pad, GstObject* parent, GstBuffer* buffer) {
  Element& element = Element::of(parent);
  GstFlowReturn flow = GST_FLOW_ERROR;
  element.guarded([&] { flow = element.chain(pad, BufferRef(buffer)); });
  return flow;
}

gboolean on_event(GstPad* pad, GstObject* parent, GstEvent* event) {
  Element& element = Element::of(parent);
  bool handled = false;
  element.guarded([&] {
    handled = GST_PAD_IS_SINK(pad) ? element.sink_event(pad, EventRef(event))
                                   : element.source_event(pad, EventRef(event));
  });
  return handled;
}

gboolean on_query(GstPad* pad, GstObject* parent, GstQuery* query) {
  Element& element = Element::of(parent);
  bool answered = false;
  element.guarded([&] {
    answered =
        GST_PAD_IS_SINK(pad) ? element.sink_query(pad, query) : element.source_query(pad, query);
  });
  return answered;
}

GType register_type(const ElementClass& description) {
  GTypeQuery parent;
  g_type_query(description.parent(), &parent);
  const GType type =
      g_type_register_static_simple(parent.type, description.type_name, parent.class_size,
                                    init_class, parent.instance_size, init_instance, GTypeFlags{});
  GstDebugCategory* category = nullptr;
  GST_DEBUG_CATEGORY_INIT(category, description.name, 0, description.long_name);
  g_type_set_qdata(type, our_quark(), new Registered{&description, category, {}});
  if (description.add_interfaces != nullptr) description.add_interfaces(type);
  for (const PadSpec& pad : description.pads) {
    if (pad.type == nullptr) continue;
    const GInterfaceInfo proxy{init_child_proxy, nullptr, nullptr};
    g_type_add_interface_static(type, GST_TYPE_CHILD_PROXY, &proxy);
    break;
  }
  return type;
}

}  // namespace

bool register_element(GstPlugin* plugin, const ElementClass& description, guint rank) {
  return gst_element_register(plugin, description.name, rank, register_type(description)) != FALSE;
}

ObjectRef<GstElement> make_element(const char* factory, const char* name) {
  ObjectRef<GstElement> element = keep(gst_element_factory_make(factory, name));
  if (!element) throw Unsupported(text("the element ", factory, " is not installed"));
  return element;
}

void drain(GstElement* codec) {
  const ObjectRef<GstPad> sink(gst_element_get_static_pad(codec, "sink"));
  const ObjectRef<GstPad> source(gst_element_get_static_pad(codec, "src"));
  if (gst_pad_has_current_caps(sink.get()) == FALSE) return;
  const gulong probe = gst_pad_add_probe(
      source.get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      [](GstPad*, GstPadProbeInfo* info, gpointer) {
        return GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_EOS ? GST_PAD_PROBE_DROP
                                                                               : GST_PAD_PROBE_OK;
      },
      nullptr, nullptr);
  gst_pad_send_event(sink.get(), gst_event_new_eos());
  gst_pad_remove_probe(source.get(), probe);
}

bool has_property(gpointer object, const char* name) {
  return g_object_class_find_property(G_OBJECT_GET_CLASS(object), name) != nullptr;
}

Element::Element(GstElement* self)
    : self_(self), category_(registered(G_OBJECT_TYPE(self)).category) {
  for (GParamSpec* spec : registered(G_OBJECT_TYPE(self)).specs) properties_.declare(spec);
}

Element& Element::of(gpointer element) {
  return *static_cast<Element*>(g_object_get_qdata(G_OBJECT(element), our_quark()));
}

bool Element::guarded(const std::function<void()>& work) const {
  try {
    work();
    return true;
  } catch (const InvalidInput& error) {
    GST_ELEMENT_ERROR(self_, STREAM, FORMAT, ("%s", error.what()), (nullptr));
  } catch (const Unsupported& error) {
    GST_ELEMENT_ERROR(self_, STREAM, NOT_IMPLEMENTED, ("%s", error.what()), (nullptr));
  } catch (const std::bad_alloc&) {
    GST_ELEMENT_ERROR(self_, RESOURCE, NO_SPACE_LEFT, ("out of memory"), (nullptr));
  } catch (const std::exception& error) {
    GST_ELEMENT_ERROR(self_, STREAM, FAILED, ("%s", error.what()), (nullptr));
  }
  return false;
}

std::optional<int64_t> Element::running_time() const {
  return nanoseconds(gst_element_get_current_running_time(self()));
}

void Element::warn(const std::string& message) const {
  GST_ELEMENT_WARNING(self_, STREAM, FORMAT, ("%s", message.c_str()), (nullptr));
}

void Element::tell(const std::string& message) const {
  GST_ELEMENT_INFO(self_, STREAM, FAILED, ("%s", message.c_str()), ("%s", message.c_str()));
}

void Element::inform(Structure message) const {
  GST_INFO_OBJECT(self_, "%" GST_PTR_FORMAT, message.get());
  gst_element_post_message(self_, gst_message_new_element(GST_OBJECT(self_), message.release()));
}

GstPadTemplate* Element::pad_template(const char* name) const {
  return gst_element_get_pad_template(self_, name);
}

GstPad* Element::new_pad(const char* template_name, const char* name) const {
  GstPad* pad = gst_pad_new_from_template(pad_template(template_name), name);
  if (GST_PAD_IS_SINK(pad)) gst_pad_set_chain_function(pad, on_chain);
  gst_pad_set_event_function(pad, on_event);
  gst_pad_set_query_function(pad, on_query);
  return pad;
}

GstPad* Element::add_pad(const char* name) const {
  GstPad* pad = new_pad(name, name);
  gst_element_add_pad(self_, pad);
  return pad;
}

bool Element::forward(GstPad* pad, EventRef event) const {
  return gst_pad_event_default(pad, GST_OBJECT(self_), event.release()) != FALSE;
}

bool Element::forward(GstPad* pad, GstQuery* query) const {
  return gst_pad_query_default(pad, GST_OBJECT(self_), query) != FALSE;
}

void add_latency(GstQuery* query, GstClockTime least, GstClockTime most) {
  gboolean live = FALSE;
  GstClockTime old_least = 0;
  GstClockTime old_most = 0;
  gst_query_parse_latency(query, &live, &old_least, &old_most);
  gst_query_set_latency(query, live, old_least + least,
                        GST_CLOCK_TIME_IS_VALID(old_most) ? old_most + most : old_most);
}

bool answer_from_template(GstPad* pad, GstQuery* query) {
  return answer_with(CapsRef(gst_pad_get_pad_template_caps(pad)).get(), query);
}

bool answer_with(GstCaps* ours, GstQuery* query) {
  GstCaps* given = nullptr;
  if (GST_QUERY_TYPE(query) == GST_QUERY_ACCEPT_CAPS) {
    gst_query_parse_accept_caps(query, &given);
    gst_query_set_accept_caps_result(query, gst_caps_can_intersect(given, ours));
    return true;
  }
  if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS) return false;
  gst_query_parse_caps(query, &given);
  const CapsRef result(given == nullptr
                           ? gst_caps_ref(ours)
                           : gst_caps_intersect_full(given, ours, GST_CAPS_INTERSECT_FIRST));
  gst_query_set_caps_result(query, result.get());
  return true;
}

}  // namespace mvd::gst
