// A pipeline that an element runs apart from its own, so that it can fail, block and start again
// with no effect on the other.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "common/refs.h"

namespace mvd::gst {

/// An error in a side pipeline, in words that are fit to show.
class Failure : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Members whose errors are only warnings have this start to their name.
constexpr const char* kOptionalPrefix = "optional-";

class SidePipeline {
 public:
  using Warn = std::function<void(const std::string&)>;

  /// The description must hold no text of the user's; `set` takes that. Throws Unsupported.
  explicit SidePipeline(const std::string& description);
  SidePipeline(const SidePipeline&) = delete;
  SidePipeline& operator=(const SidePipeline&) = delete;
  ~SidePipeline() { stop(); }

  GstElement* get() const { return pipeline_.get(); }
  /// Null if there is none of that name.
  ObjectRef<GstElement> find(const char* name) const;
  /// Sets a property from its text. An empty value leaves it alone.
  void set(const char* member, const char* property, const std::string& value) const;
  /// Its property `stats`.
  Structure stats_of(const char* member) const;

  /// Before it plays: the clock, and its time at running time zero.
  void keep_time(GstClock* clock, int64_t zero) const;
  /// These may block, and throw Failure.
  void set_state(GstState state) const;
  void stop() const;
  /// Waits that long for news. False once the stream has ended. Throws Failure.
  bool poll(int milliseconds, const Warn& warn = {}) const;

 private:
  ObjectRef<GstElement> pipeline_;
};

/// The value of an enumeration, as its nick.
std::string nick_of(gpointer object, const char* property);

}  // namespace mvd::gst
