#include "image/memory.h"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace mvd {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
constexpr size_t kCacheLine = 64;

}  // namespace

void prefer_huge_pages(void* start, size_t bytes) {
  if (std::align(kHugePage, kHugePage, start, bytes) == nullptr) return;
  madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);  // A refusal costs only speed.
}

void Memory::grow(size_t bytes) {
  void* start = nullptr;
  if (posix_memalign(&start, bytes >= kHugePage ? kHugePage : kCacheLine, bytes) != 0) {
    throw std::bad_alloc();
  }
  bytes_.reset(start);
  size_ = bytes;
  prefer_huge_pages(start, bytes);
  std::memset(start, 0, bytes);
}

}  // namespace mvd
