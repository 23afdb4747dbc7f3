#include "image/memory.h"

#include <hwy/base.h>
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>

namespace mvd {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
// Planes of sizes between these two share blocks, so that they too lie in huge pages.
constexpr size_t kSmallest = size_t{96} << 10;
constexpr size_t kBlock = 4 * kHugePage;
// A sanitizer guards only the ends of whole allocations.
#if defined(__SANITIZE_ADDRESS__) || HWY_IS_ASAN
constexpr bool kSanitized = true;
#else
constexpr bool kSanitized = false;
#endif

std::shared_ptr<void> allocate(size_t bytes, size_t alignment) {
  void* start = nullptr;
  if (posix_memalign(&start, alignment, bytes) != 0) throw std::bad_alloc();
  prefer_huge_pages(start, bytes);
  return {start, std::free};
}

/// A block goes when the last of its pieces does.
std::shared_ptr<void> piece_of_block(size_t bytes) {
  static std::mutex mutex;
  static std::weak_ptr<void> newest;
  static size_t used = 0;
  const std::lock_guard lock(mutex);
  std::shared_ptr<void> block = newest.lock();
  if (!block || used + bytes > kBlock) {
    newest = block = allocate(kBlock, kHugePage);
    used = 0;
  }
  void* start = static_cast<char*>(block.get()) + used;
  used += (bytes + kCacheLine - 1) / kCacheLine * kCacheLine;
  return {block, start};
}

}  // namespace

void prefer_huge_pages(void* start, size_t bytes) {
  if (std::align(kHugePage, kHugePage, start, bytes) == nullptr) return;
  madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);  // A refusal costs only speed.
}

void Memory::grow(size_t bytes) {
  const bool shares = !kSanitized && bytes >= kSmallest && bytes <= kBlock / 3;
  bytes_ =
      shares ? piece_of_block(bytes) : allocate(bytes, bytes < kHugePage ? kCacheLine : kHugePage);
  size_ = bytes;
  std::memset(bytes_.get(), 0, bytes);
}

}  // namespace mvd
