// What mvdsink, mvdsrc and mvdread tell their user, on the bus. No secret of the address gets out.
#pragma once

#include <mutex>
#include <set>

#include "common/element.h"
#include "net/uri.h"

namespace mvd::gst {

/// Any thread may use it, for as long as the element lives.
class Voice {
 public:
  Voice(const Element& element, Uri uri) : element_(element), uri_(std::move(uri)) {}

  GstElement* element() const { return element_.self(); }
  const Uri& uri() const { return uri_; }

  /// An info message, which gst-launch-1.0 prints. It may hold the page's token.
  void say(const std::string& words) const { post(gst_message_new_info, words, words.c_str()); }
  /// A warning in the domain RESOURCE: the other end has failed.
  void alarm(const std::string& words) const { post(gst_message_new_warning, words, nullptr); }
  /// An error.
  void give_up(const std::string& words) const { post(gst_message_new_error, words, nullptr); }
  /// Each is given once.
  void warn(const std::string& words) {
    std::unique_lock lock(mutex_);
    if (said_.size() > kMostRemembered) said_.clear();
    if (!said_.insert(words).second) return;
    lock.unlock();
    element_.warn(uri_.hide_in(words));
  }

 private:
  static constexpr size_t kMostRemembered = 100;

  template <class Make>
  void post(const Make& make, const std::string& words, const char* debug) const {
    const std::string safe = debug != nullptr ? words : uri_.hide_in(words);
    if (debug == nullptr)
      GST_CAT_INFO_OBJECT(element_.category(), element_.self(), "%s", safe.c_str());
    const std::unique_ptr<GError, Calls<g_error_free>> error(
        g_error_new_literal(GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_FAILED, safe.c_str()));
    gst_element_post_message(element_.self(),
                             make(GST_OBJECT(element_.self()), error.get(), debug));
  }

  const Element& element_;
  const Uri uri_;
  std::mutex mutex_;
  std::set<std::string> said_;
};

}  // namespace mvd::gst
