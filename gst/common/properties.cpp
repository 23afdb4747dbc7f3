#include "common/properties.h"

#include <algorithm>
#include <cstring>

namespace mvd::gst {
namespace {

constexpr auto kFlags = static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS);

/// "eta-mode" gives "GstMvdEtaMode".
std::string enum_type_name(const char* property) {
  std::string name = "GstMvd";
  for (const char* letter = property; *letter != 0; ++letter) {
    if (*letter == '-') continue;
    name += letter == property || letter[-1] == '-' ? g_ascii_toupper(*letter) : *letter;
  }
  return name;
}

}  // namespace

GParamSpec* int_spec(const char* name, const char* blurb, int least, int most, int usual) {
  return g_param_spec_int(name, nullptr, blurb, least, most, usual, kFlags);
}

GParamSpec* real_spec(const char* name, const char* blurb, double least, double most,
                      double usual) {
  return g_param_spec_double(name, nullptr, blurb, least, most, usual, kFlags);
}

GParamSpec* flag_spec(const char* name, const char* blurb, bool usual) {
  return g_param_spec_boolean(name, nullptr, blurb, usual, kFlags);
}

GParamSpec* text_spec(const char* name, const char* blurb) {
  return g_param_spec_string(name, nullptr, blurb, nullptr, kFlags);
}

GParamSpec* element_spec(const char* name, const char* blurb) {
  return g_param_spec_object(name, nullptr, blurb, GST_TYPE_ELEMENT, kFlags);
}

GParamSpec* enum_spec(const char* name, const char* blurb, const std::vector<EnumValue>& values,
                      int usual) {
  static std::mutex registering;
  const std::lock_guard lock(registering);
  const std::string type_name = enum_type_name(name);
  GType type = g_type_from_name(type_name.c_str());
  if (type == 0) {
    // GLib keeps the table for good.
    GEnumValue* table = g_new0(GEnumValue, values.size() + 1);
    for (int k = 0; k < std::ssize(values); ++k) table[k] = {k, values[k].meaning, values[k].nick};
    type = g_enum_register_static(g_intern_string(type_name.c_str()), table);
  }
  return g_param_spec_enum(name, nullptr, blurb, type, usual, kFlags);
}

GParamSpec* stats_spec() {
  return g_param_spec_boxed("stats", nullptr, "Counts and measurements since the start",
                            GST_TYPE_STRUCTURE,
                            static_cast<GParamFlags>(G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

GParamSpec* threads_spec() {
  return int_spec("n-threads", "Threads for pixel work, read at the start; 0 is one a core", 0,
                  1024, 0);
}

Specs merged(std::initializer_list<Specs> tables) {
  Specs all;
  for (const Specs& table : tables) {
    for (GParamSpec* spec : table) {
      const auto same = [spec](GParamSpec* old) { return std::strcmp(old->name, spec->name) == 0; };
      if (std::none_of(all.begin(), all.end(), same)) {
        all.push_back(spec);
      } else {
        g_param_spec_sink(spec);
      }
    }
  }
  return all;
}

Properties::~Properties() {
  for (Slot& slot : slots_) g_value_unset(&slot.value);
}

void Properties::declare(GParamSpec* spec) {
  Slot& slot = slots_.emplace_back(Slot{spec->name, G_VALUE_INIT});
  g_value_init(&slot.value, spec->value_type);
  g_param_value_set_default(spec, &slot.value);
}

size_t Properties::index_of(const char* name) const {
  const auto found = std::find_if(slots_.begin(), slots_.end(), [name](const Slot& slot) {
    return std::strcmp(slot.name, name) == 0;
  });
  if (found == slots_.end()) g_error("mvd has no property %s", name);
  return found - slots_.begin();
}

void Properties::set(const char* name, const GValue* value) {
  const std::lock_guard lock(mutex_);
  snapshot_.reset();
  slots_[index_of(name)].is_set = true;
  GValue& slot = slots_[index_of(name)].value;
  if (G_VALUE_HOLDS_OBJECT(value)) {
    g_value_take_object(&slot, keep(g_value_get_object(value)).release());
  } else {
    g_value_copy(value, &slot);
  }
}

void Properties::get(const char* name, GValue* value) const {
  const std::lock_guard lock(mutex_);
  g_value_copy(&slots_[index_of(name)].value, value);
}

std::shared_ptr<const Properties> Properties::snapshot() const {
  const std::lock_guard lock(mutex_);
  if (snapshot_) return snapshot_;
  const auto copy = std::make_shared<Properties>();
  for (const Slot& slot : slots_) {
    GValue& value = copy->slots_.emplace_back(Slot{slot.name, G_VALUE_INIT, slot.is_set}).value;
    g_value_copy(&slot.value, g_value_init(&value, G_VALUE_TYPE(&slot.value)));
  }
  return snapshot_ = copy;
}

bool Properties::is_set(const char* name) const {
  const std::lock_guard lock(mutex_);
  return slots_[index_of(name)].is_set;
}

int Properties::integer(const char* name) const {
  const std::lock_guard lock(mutex_);
  const GValue* value = &slots_[index_of(name)].value;
  return G_VALUE_HOLDS_ENUM(value) ? g_value_get_enum(value) : g_value_get_int(value);
}

double Properties::real(const char* name) const {
  const std::lock_guard lock(mutex_);
  return g_value_get_double(&slots_[index_of(name)].value);
}

bool Properties::flag(const char* name) const {
  const std::lock_guard lock(mutex_);
  return g_value_get_boolean(&slots_[index_of(name)].value) != FALSE;
}

std::string Properties::string(const char* name) const {
  const std::lock_guard lock(mutex_);
  const char* value = g_value_get_string(&slots_[index_of(name)].value);
  return value == nullptr ? "" : value;
}

ObjectRef<GstElement> Properties::element(const char* name) const {
  const std::lock_guard lock(mutex_);
  return keep(static_cast<GstElement*>(g_value_get_object(&slots_[index_of(name)].value)));
}

}  // namespace mvd::gst
