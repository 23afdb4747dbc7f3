#pragma once

#include <cstddef>
#include <memory>

namespace mvd {

constexpr int kCacheLine = 64;

/// Starts to fetch a row that is needed soon. A CPU's own prefetcher stops at each page.
template <class T>
void prefetch_row(const T* row, int width) {
  for (int x = 0; x < width; x += kCacheLine / sizeof(T)) __builtin_prefetch(row + x);
}

/// Asks for 2 MiB pages wherever a whole one fits, before the memory is first used. They save most
/// of the page faults at the start, and many address translations later.
void prefer_huge_pages(void* start, size_t bytes);

/// Zeroed bytes, aligned for any vector.
class Memory {
 public:
  /// Growing loses the contents.
  void* reserve(size_t bytes) {
    if (!bytes_ || bytes > size_) grow(bytes);
    return bytes_.get();
  }

 private:
  void grow(size_t bytes);

  std::shared_ptr<void> bytes_;
  size_t size_ = 0;
};

}  // namespace mvd
