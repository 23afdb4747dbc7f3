#include "image/workers.h"

#include <sched.h>

#include <algorithm>
#include <utility>

namespace mvd {
int usable_cores() {
#ifdef __EMSCRIPTEN__
  return 1;
#else
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
  return std::clamp(CPU_COUNT(&allowed), 1, 8);
#endif
}

Workers::Workers(int threads) {
  const int total = threads > 0 ? threads : usable_cores();
  for (int k = 1; k < total; ++k) threads_.emplace_back([this] { serve(); });
}

Workers::~Workers() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Workers::serve() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    work(lock);
    wake_.wait(lock, [this] { return stopping_ || next_ < count_; });
  }
}

void Workers::work(std::unique_lock<std::mutex>& lock) {
  while (next_ < count_) {
    const int index = next_++;
    std::exception_ptr failure;
    lock.unlock();
    try {
      (*job_)(index);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (failure) failure_ = failure;
    if (--unfinished_ == 0) done_.notify_one();
  }
}

void Workers::run(int count, const std::function<void(int)>& job) {
  std::unique_lock lock(mutex_);
  job_ = &job;
  next_ = 0;
  count_ = unfinished_ = count;
  if (count > 1) wake_.notify_all();
  work(lock);
  done_.wait(lock, [this] { return unfinished_ == 0; });
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Workers::run_strips(int parts, const std::function<int(int)>& rows_of, int strip_rows,
                         const std::function<void(int, int, int)>& job) {
  struct Strip {
    int part, begin, end;
  };
  std::vector<Strip> strips;
  for (int part = 0; part < parts; ++part) {
    const int rows = rows_of(part);
    for (int y = 0; y < rows; y += strip_rows) {
      strips.push_back({part, y, std::min(y + strip_rows, rows)});
    }
  }
  run(static_cast<int>(strips.size()),
      [&](int k) { job(strips[k].part, strips[k].begin, strips[k].end); });
}

void Workers::run_rows(int rows, int strip_rows, const std::function<void(int, int)>& job) {
  run_strips(
      1, [rows](int) { return rows; }, strip_rows,
      [&](int, int begin, int end) { job(begin, end); });
}

}  // namespace mvd
