// The C++ side of an element. Its GObject holds one of these, and every C callback ends here, where
// an exception becomes an error message on the bus.
#pragma once

#include <functional>

#include "common/properties.h"

namespace mvd::gst {

class Element;

struct PadSpec {
  const char* name;
  GstPadDirection direction;
  GstPadPresence presence;
  const char* caps;
  GType (*type)() = nullptr;  ///< For pads with properties, which then are the element's children.
};

/// Lives for good.
struct ElementClass {
  const char* name;
  const char* type_name;
  const char* long_name;
  const char* classification;
  const char* description;
  std::vector<PadSpec> pads;
  Specs (*properties)();
  std::unique_ptr<Element> (*create)(GstElement*);
  GType (*parent)() = gst_element_get_type;
  void (*init_class)(gpointer) = nullptr;  ///< Sets the virtual functions of another parent.
  void (*add_interfaces)(GType) = nullptr;
};

template <class T>
std::unique_ptr<Element> create(GstElement* self) {
  return std::make_unique<T>(self);
}

/// With a debug category of the element's name.
bool register_element(GstPlugin* plugin, const ElementClass& description,
                      guint rank = GST_RANK_NONE);

/// Throws Unsupported, naming the factory, where it is not installed.
ObjectRef<GstElement> make_element(const char* factory, const char* name = nullptr);
/// Makes an encoder or a decoder give all that it holds. It must be stopped before its next use.
void drain(GstElement* codec);
bool has_property(gpointer object, const char* name);

class Element {
 public:
  explicit Element(GstElement* self);
  Element(const Element&) = delete;
  Element& operator=(const Element&) = delete;
  virtual ~Element() = default;

  static Element& of(gpointer element);
  GstElement* self() const { return self_; }
  /// For GST_CAT_DEFAULT.
  GstDebugCategory* category() const { return category_; }
  Properties& properties() { return properties_; }
  const Properties& properties() const { return properties_; }

  /// Posts an exception from `work` as an error, and then returns false.
  bool guarded(const std::function<void()>& work) const;
  /// As far as the element has a clock.
  std::optional<int64_t> running_time() const;
  void warn(const std::string& message) const;
  /// News that is no fault. gst-launch-1.0 prints it, and so do the commands.
  void tell(const std::string& message) const;
  void inform(Structure message) const;

  /// After a property has taken its new value.
  virtual void changed(const char* /*name*/, const GValue* /*value*/) {}
  virtual Structure stats() const { return nullptr; }

  /// From NULL to READY, and back. For a bin, `open` is before its children's change.
  virtual void open() {}
  virtual void close() {}
  /// From READY to PAUSED, before the pads are active.
  virtual void start() {}
  /// From PAUSED to READY: `unblock` wakes the streaming threads, `stop` is after they have left.
  virtual void unblock() {}
  virtual void stop() {}

  /// Returns a pad that has been added, or null.
  virtual GstPad* request_pad(GstPadTemplate* /*kind*/, const char* /*name*/) { return nullptr; }
  /// Before the pad is deactivated and removed.
  virtual void release_pad(GstPad* /*pad*/) {}

  virtual GstFlowReturn chain(GstPad* /*pad*/, BufferRef /*buffer*/) { return GST_FLOW_ERROR; }
  virtual bool sink_event(GstPad* pad, EventRef event) { return forward(pad, std::move(event)); }
  virtual bool source_event(GstPad* pad, EventRef event) { return forward(pad, std::move(event)); }
  virtual bool sink_query(GstPad* pad, GstQuery* query) { return forward(pad, query); }
  virtual bool source_query(GstPad* pad, GstQuery* query) { return forward(pad, query); }

 protected:
  /// A pad that calls the functions above. It is floating until it is added.
  GstPad* new_pad(const char* template_name, const char* name) const;
  /// Makes and adds an always pad.
  GstPad* add_pad(const char* name) const;
  GstPadTemplate* pad_template(const char* name) const;

  /// GStreamer's default handling.
  bool forward(GstPad* pad, EventRef event) const;
  bool forward(GstPad* pad, GstQuery* query) const;

 private:
  GstElement* self_;
  GstDebugCategory* category_;
  Properties properties_;
};

/// Adds to the answer of a latency query.
void add_latency(GstQuery* query, GstClockTime least, GstClockTime most);

/// Answers a caps or accept-caps query from `ours` alone. False for other queries.
bool answer_with(GstCaps* ours, GstQuery* query);
/// The same from the pad's template.
bool answer_from_template(GstPad* pad, GstQuery* query);

}  // namespace mvd::gst
