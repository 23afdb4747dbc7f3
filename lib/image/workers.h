#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace mvd {

/// Those that the process may use.
int usable_cores();

/// Runs independent jobs on a fixed number of threads, the caller's included. Any number of threads
/// may call it at once, and so may its jobs. While the callers are enough to fill the threads, no
/// other is woken.
class Workers {
 public:
  using Job = std::function<void(int)>;

  /// 0 means one thread for each core that the process may use.
  explicit Workers(int threads = 0);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  /// The one pool of that many threads, for as long as anybody holds it.
  static std::shared_ptr<Workers> shared(int threads);

  int threads() const { return total_; }

  /// Calls `job(0)` to `job(count - 1)` and waits. An exception from a job is thrown here.
  void run(int count, const Job& job);

  /// Cuts the rows of `parts` things into strips, and calls `job(part, begin, end)` for each.
  void run_strips(int parts, const std::function<int(int)>& rows_of, int strip_rows,
                  const std::function<void(int, int, int)>& job);
  /// The same for the rows of one thing.
  void run_rows(int rows, int strip_rows, const std::function<void(int, int)>& job);
  /// For strips that overlap: the tallest, in whole `units`, that keep all threads busy on `rows`.
  int tall_strips(int rows, int unit) const;

  /// For a benchmark, while nothing runs: `runner` takes the place of `run`.
  void divert(std::function<void(int count, const Job& job)> runner) {
    runner_ = std::move(runner);
  }

 private:
  /// One call of `run`.
  struct Batch {
    const Job& job;
    int count;
    int unfinished;
    int next = 0;
    std::exception_ptr failure{};
    std::condition_variable done{};
  };

  void serve();
  void take_job(Batch& batch, std::unique_lock<std::mutex>& lock);

  const int total_;
  std::function<void(int, const Job&)> runner_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<Batch*> open_;  // Those with jobs that nobody has taken, the oldest first.
  int at_work_ = 0;           // Callers too.
  bool stopping_ = false;
  std::vector<std::thread> threads_;  // They start when they are first needed.
};

}  // namespace mvd
