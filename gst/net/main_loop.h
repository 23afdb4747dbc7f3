// A GLib main loop on a thread of its own, for a server.
#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "common/refs.h"

namespace mvd::gst {

inline void retire_source(GSource* source) {
  g_source_destroy(source);
  g_source_unref(source);
}
using SourceRef = std::unique_ptr<GSource, Calls<retire_source>>;

class MainLoop {
 public:
  MainLoop() = default;
  MainLoop(const MainLoop&) = delete;
  MainLoop& operator=(const MainLoop&) = delete;
  ~MainLoop() { stop(); }

  GMainContext* context() const { return context_.get(); }
  bool is_running() const { return thread_.joinable(); }

  /// The thread calls `first`, serves the context until `stop`, and then calls `last`.
  void run(std::function<void()> first = {}, std::function<void()> last = {}) {
    thread_ = std::thread([this, first = std::move(first), last = std::move(last)] {
      g_main_context_push_thread_default(context());
      if (first) first();
      while (!is_stopping_) g_main_context_iteration(context(), TRUE);
      if (last) last();
      while (g_main_context_iteration(context(), FALSE) != FALSE) continue;
      g_main_context_pop_thread_default(context());
    });
  }

  void stop() {
    is_stopping_ = true;
    g_main_context_wakeup(context());
    if (is_running()) thread_.join();
  }

 private:
  std::unique_ptr<GMainContext, Calls<g_main_context_unref>> context_{g_main_context_new()};
  std::atomic<bool> is_stopping_ = false;
  std::thread thread_;
};

}  // namespace mvd::gst
