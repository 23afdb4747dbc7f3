#include "image/lane.h"

#include <pthread.h>

#include <utility>

namespace mvd {

Lane::Lane(const char* name) : thread_([this] { serve(); }) {
  pthread_setname_np(thread_.native_handle(), name);
}

Lane::~Lane() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  moved_.notify_all();
  thread_.join();
}

void Lane::serve() {
  std::unique_lock lock(mutex_);
  for (;;) {
    moved_.wait(lock, [this] { return is_busy_ || stopping_; });
    if (!is_busy_) return;
    lock.unlock();
    std::exchange(task_, nullptr)();
    lock.lock();
    is_busy_ = false;
    moved_.notify_all();
  }
}

void Lane::start(std::function<void()> task) {
  {
    std::unique_lock lock(mutex_);
    moved_.wait(lock, [this] { return !is_busy_; });
    task_ = std::move(task);
    is_busy_ = true;
  }
  moved_.notify_all();
}

void Lane::wait() {
  std::unique_lock lock(mutex_);
  moved_.wait(lock, [this] { return !is_busy_; });
}

}  // namespace mvd
