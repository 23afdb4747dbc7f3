#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace mvd {

/// Recycles objects that hold large buffers. An object comes back, with its old contents, when its
/// last owner drops it; that may be on any thread, and after the pool has gone.
template <class T>
class Pool {
 public:
  std::shared_ptr<T> take() {
    std::unique_ptr<T> object;
    {
      const std::lock_guard lock(shelf_->mutex);
      if (!shelf_->free.empty()) {
        object = std::move(shelf_->free.back());
        shelf_->free.pop_back();
      }
    }
    if (!object) object = std::make_unique<T>();
    return {object.release(), [shelf = shelf_](T* used) {
              const std::lock_guard lock(shelf->mutex);
              shelf->free.emplace_back(used);
            }};
  }

 private:
  struct Shelf {
    std::mutex mutex;
    std::vector<std::unique_ptr<T>> free;
  };
  std::shared_ptr<Shelf> shelf_ = std::make_shared<Shelf>();
};

}  // namespace mvd
