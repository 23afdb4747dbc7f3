#include "foreign/knob.h"

#include <algorithm>
#include <cmath>

#include "image/error.h"

namespace mvd::gst {

struct Knob::Value {
  explicit Value(GType type) { g_value_init(&held, type); }
  /// What the property has now.
  explicit Value(const Knob& knob) : Value(knob.spec_->value_type) {
    g_object_get_property(knob.element_, knob.spec_->name, &held);
  }
  Value(const Value&) = delete;
  Value& operator=(const Value&) = delete;
  ~Value() { g_value_unset(&held); }

  GValue held = G_VALUE_INIT;
};

Knob::Knob(GstElement* element, const std::string& name) : element_(G_OBJECT(element)) {
  const size_t dot = name.find('.');
  if (dot != std::string::npos) field_ = name.substr(dot + 1);
  GParamSpec* spec = element == nullptr ? nullptr
                                        : g_object_class_find_property(G_OBJECT_GET_CLASS(element),
                                                                       name.substr(0, dot).c_str());
  if (spec != nullptr && (spec->flags & G_PARAM_WRITABLE) != 0 &&
      (spec->value_type == GST_TYPE_STRUCTURE) == !field_.empty()) {
    spec_ = spec;
  }
}

Structure Knob::fields() const {
  const Value value(*this);
  const GstStructure* given = gst_value_get_structure(&value.held);
  return Structure(given != nullptr ? gst_structure_copy(given)
                                    : gst_structure_new_empty("controls"));
}

bool Knob::is_at_default() const {
  if (!exists()) return false;
  if (!field_.empty()) return gst_structure_has_field(fields().get(), field_.c_str()) == FALSE;
  const Value value(*this);
  return g_param_value_defaults(spec_, &value.held) != FALSE;
}

bool Knob::may_change_while_playing() const {
  return exists() && (spec_->flags & GST_PARAM_MUTABLE_PLAYING) != 0;
}

std::optional<double> Knob::number() const {
  if (!exists()) return std::nullopt;
  const Value own(*this);
  const Structure all = field_.empty() ? nullptr : fields();
  const GValue* given = all ? gst_structure_get_value(all.get(), field_.c_str()) : &own.held;
  Value whole(G_TYPE_INT64);
  if (given == nullptr || g_value_transform(given, &whole.held) == FALSE) return std::nullopt;
  return static_cast<double>(g_value_get_int64(&whole.held));
}

std::string Knob::words() const {
  if (!exists()) return {};
  const Value value(*this);
  const char* found = G_VALUE_HOLDS_STRING(&value.held) ? g_value_get_string(&value.held) : nullptr;
  if (G_IS_PARAM_SPEC_ENUM(spec_)) {
    const GEnumValue* named =
        g_enum_get_value(G_PARAM_SPEC_ENUM(spec_)->enum_class, g_value_get_enum(&value.held));
    if (named != nullptr) found = named->value_nick;
  }
  return found != nullptr ? found : "";
}

std::string Knob::description() const {
  if (!exists()) return {};
  const char* blurb = g_param_spec_get_blurb(spec_);
  return text(g_param_spec_get_nick(spec_), " ", blurb != nullptr ? blurb : "");
}

void Knob::set(double number) const {
  if (!exists()) return;
  const auto whole = static_cast<int>(std::clamp<double>(std::round(number), G_MININT, G_MAXINT));
  if (!field_.empty()) {
    // V4L2 passes over a field of any other type.
    const Structure all = fields();
    gst_structure_set(all.get(), field_.c_str(), G_TYPE_INT, whole, nullptr);
    return g_object_set(element_, spec_->name, all.get(), nullptr);
  }
  Value given(G_TYPE_INT);
  Value own(spec_->value_type);
  g_value_set_int(&given.held, whole);
  if (g_value_transform(&given.held, &own.held) == FALSE) return;
  g_param_value_validate(spec_, &own.held);
  g_object_set_property(element_, spec_->name, &own.held);
}

void Knob::set(const std::string& words) const {
  if (!exists()) return;
  if (!G_IS_PARAM_SPEC_ENUM(spec_))
    return set(words == "true" ? 1 : g_ascii_strtod(words.c_str(), nullptr));
  const GEnumValue* named =
      g_enum_get_value_by_nick(G_PARAM_SPEC_ENUM(spec_)->enum_class, words.c_str());
  if (named != nullptr) g_object_set(element_, spec_->name, named->value, nullptr);
}

void Knob::reset() const {
  if (!exists()) return;
  if (field_.empty())
    return g_object_set_property(element_, spec_->name, g_param_spec_get_default_value(spec_));
  const Structure all = fields();
  gst_structure_remove_field(all.get(), field_.c_str());
  g_object_set(element_, spec_->name, all.get(), nullptr);
}

void Knob::press() const {
  set(1);
  if (!field_.empty()) reset();
}

}  // namespace mvd::gst
