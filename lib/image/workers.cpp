#include "image/workers.h"

#include <sched.h>

#include <algorithm>
#include <map>
#include <utility>

#include "image/plane.h"

namespace mvd {
namespace {

/// The pool in one of whose jobs this thread is.
thread_local const Workers* inside = nullptr;

}  // namespace

int usable_cores() {
#ifdef __EMSCRIPTEN__
  return 1;
#else
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return 1;
  return std::max(CPU_COUNT(&allowed), 1);
#endif
}

Workers::Workers(int threads) : total_(threads > 0 ? threads : usable_cores()) {}

std::shared_ptr<Workers> Workers::shared(int threads) {
  static std::mutex mutex;
  static std::map<int, std::weak_ptr<Workers>> pools;
  if (threads <= 0) threads = usable_cores();
  const std::lock_guard lock(mutex);
  std::shared_ptr<Workers> pool = pools[threads].lock();
  if (!pool) pools[threads] = pool = std::make_shared<Workers>(threads);
  return pool;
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
  for (;;) {
    wake_.wait(lock, [this] { return stopping_ || (!open_.empty() && at_work_ < total_); });
    if (stopping_) return;
    ++at_work_;
    take_job(*open_.front(), lock);
    --at_work_;
  }
}

void Workers::take_job(Batch& batch, std::unique_lock<std::mutex>& lock) {
  const int index = batch.next++;
  if (batch.next == batch.count) std::erase(open_, &batch);
  std::exception_ptr failure;
  lock.unlock();
  const Workers* const outer = std::exchange(inside, this);
  try {
    batch.job(index);
  } catch (...) {
    failure = std::current_exception();
  }
  inside = outer;
  lock.lock();
  if (failure) batch.failure = failure;
  if (--batch.unfinished == 0) batch.done.notify_one();
}

void Workers::run(int count, const Job& job) {
  if (runner_) return runner_(count, job);
  if (total_ == 1) {
    for (int index = 0; index < count; ++index) job(index);
    return;
  }
  if (count == 0) return;
  Batch batch{job, count, count};
  const int is_counted = inside == this ? 1 : 0;
  std::unique_lock lock(mutex_);
  while (count > 1 && std::ssize(threads_) < total_ - 1) threads_.emplace_back([this] { serve(); });
  open_.push_back(&batch);
  at_work_ += 1 - is_counted;
  for (int k = std::min(count - 1, total_ - at_work_); k > 0; --k) wake_.notify_one();
  // A caller takes no other's jobs: they could overwrite the scratch of the job that it is in.
  while (batch.next < count) take_job(batch, lock);
  --at_work_;
  if (!open_.empty() && (is_counted == 0 || batch.unfinished > 0)) wake_.notify_one();
  batch.done.wait(lock, [&] { return batch.unfinished == 0; });
  at_work_ += is_counted;
  if (batch.failure) std::rethrow_exception(batch.failure);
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

int Workers::tall_strips(int rows, int unit) const {
  return round_up(ceil_div(rows, total_ == 1 ? 1 : 2 * total_), unit);
}

}  // namespace mvd
