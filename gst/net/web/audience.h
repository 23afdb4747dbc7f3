// The viewers, who share one stream and come and go as they like.
#pragma once

#include <map>

#include "image/error.h"
#include "net/web/access.h"
#include "net/web/viewer.h"

namespace mvd::gst {

/// Any thread may use it.
class Audience {
 public:
  using Make = std::function<std::shared_ptr<Viewer>(const Viewer::Terms&)>;

  explicit Audience(SinkSettings settings) : terms_{std::move(settings)} {}

  /// Until the stream has begun, it is not known whether there is sound.
  bool is_starting() const {
    const std::lock_guard lock(mutex_);
    return !is_open_ && trouble_.empty();
  }

  /// Why there is no picture, which newcomers are told; empty if there is one.
  void set_trouble(const std::string& trouble) {
    const std::lock_guard lock(mutex_);
    trouble_ = trouble;
  }

  void offer(int ceiling_kbit, const Supply& supply) {
    const std::lock_guard lock(mutex_);
    terms_.ceiling_kbit = ceiling_kbit;
    for (const auto& [name, viewer] : viewers_) viewer->set_ceiling(ceiling_kbit);
    terms_.supply = supply;
    is_open_ = true;
  }

  /// Gives the name of the viewer that `make` makes. Throws Failure if there is no seat, or
  /// nothing to see.
  std::string admit(const Make& make) {
    std::unique_lock lock(mutex_);
    if (is_closed_) throw Failure("The stream has ended.");
    if (!trouble_.empty()) throw Failure(trouble_);
    if (!is_open_) throw Failure("The stream has not begun.");
    const auto seated =
        std::ranges::count_if(viewers_, [](const auto& each) { return !each.second->is_over(); });
    if (seated >= terms_.settings.viewers)
      throw Failure(text("The stream has its limit of ", terms_.settings.viewers, " watching."));
    const Viewer::Terms terms = terms_;
    // Making a pipeline takes a while, and the stream must not wait for it.
    lock.unlock();
    std::string name = new_secret();
    const std::shared_ptr<Viewer> viewer = make(terms);
    viewer->begin();
    lock.lock();
    if (is_closed_) viewer->dismiss();
    viewers_[name] = viewer;
    return name;
  }

  /// False if there is none of that name.
  bool dismiss(const std::string& name) {
    const std::lock_guard lock(mutex_);
    const auto found = viewers_.find(name);
    if (found != viewers_.end()) found->second->dismiss();
    return found != viewers_.end();
  }

  void close() {
    const std::lock_guard lock(mutex_);
    is_closed_ = true;
    for (const auto& [name, viewer] : viewers_) viewer->dismiss();
  }

  std::vector<std::shared_ptr<Viewer>> viewers() {
    const std::lock_guard lock(mutex_);
    std::erase_if(viewers_, [](const auto& each) { return each.second->has_gone(); });
    std::vector<std::shared_ptr<Viewer>> all;
    all.reserve(viewers_.size());
    for (const auto& [name, viewer] : viewers_) all.push_back(viewer);
    return all;
  }

 private:
  mutable std::mutex mutex_;
  Viewer::Terms terms_;
  std::map<std::string, std::shared_ptr<Viewer>> viewers_;
  std::string trouble_;
  bool is_open_ = false;
  bool is_closed_ = false;
};

}  // namespace mvd::gst
