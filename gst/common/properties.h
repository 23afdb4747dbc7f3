// Property tables, and the values that an element keeps for them.
#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

using Specs = std::vector<GParamSpec*>;

struct EnumValue {
  const char* nick;
  const char* meaning;
};

// All strings are static.
GParamSpec* int_spec(const char* name, const char* blurb, int least, int most, int usual);
GParamSpec* real_spec(const char* name, const char* blurb, double least, double most, double usual);
GParamSpec* flag_spec(const char* name, const char* blurb, bool usual);
GParamSpec* text_spec(const char* name, const char* blurb);
GParamSpec* element_spec(const char* name, const char* blurb);
/// The values count from 0. Properties of one name share one enumeration.
GParamSpec* enum_spec(const char* name, const char* blurb, const std::vector<EnumValue>& values,
                      int usual = 0);
/// The read-only `stats`.
GParamSpec* stats_spec();
GParamSpec* threads_spec();

/// For an enumeration whose first value is "auto".
template <class T>
std::optional<T> unless_auto(int value) {
  return value == 0 ? std::nullopt : std::optional(static_cast<T>(value - 1));
}

/// Joins tables, and keeps the first of each name.
Specs merged(std::initializer_list<Specs> tables);

/// Any thread may use it.
class Properties {
 public:
  Properties() = default;
  Properties(const Properties&) = delete;
  Properties& operator=(const Properties&) = delete;
  ~Properties();

  void declare(GParamSpec* spec);
  void set(const char* name, const GValue* value);
  void get(const char* name, GValue* value) const;

  /// The values as they are now.
  std::shared_ptr<const Properties> snapshot() const;

  /// Whether it has been given a value, even the default.
  bool is_set(const char* name) const;
  /// Also for enumerations.
  int integer(const char* name) const;
  double real(const char* name) const;
  bool flag(const char* name) const;
  std::string string(const char* name) const;
  ObjectRef<GstElement> element(const char* name) const;

 private:
  struct Slot {
    const char* name;
    GValue value;
    bool is_set = false;
  };
  size_t index_of(const char* name) const;

  mutable std::mutex mutex_;
  std::vector<Slot> slots_;
  mutable std::shared_ptr<const Properties> snapshot_;  // Until a value is set.
};

}  // namespace mvd::gst
