// Measures how much of each stage's work must be done in turn, and prints the speed that follows
// for more cores. Jobs run one after another, and the longest of each set counts as serial. An
// encoder's serial work is that of its caller and of its busiest thread. Memory's bandwidth and the
// time to wake a thread are not counted, so a real machine will be slower.
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <fstream>

#include "receiver/reader.h"
#include "receiver/restorer.h"
#include "scene/scene.h"
#include "sender/sender.h"

namespace {

using namespace mvd;

constexpr int kMostCores = 16;
constexpr int kRendered = 4;
constexpr int kWarmUp = 12;
constexpr int kInstants = 48;

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

/// Of each thread but the first.
std::map<std::string, double> other_threads_seconds() {
  std::map<std::string, double> all;
  const std::string own = std::filesystem::read_symlink("/proc/self");
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    double nanoseconds = 0;
    std::ifstream(task.path() / "schedstat") >> nanoseconds;
    if (task.path().filename() != own) all[task.path().filename()] = 1e-9 * nanoseconds;
  }
  return all;
}

struct Work {
  double all = 0;
  double serial = 0;

  double on(int cores) const { return serial + (all - serial) / cores; }
};

/// What other cores could have taken off the part that is being measured.
double spared = 0;

Work measure(const std::function<void()>& part) {
  const double outer = std::exchange(spared, 0);
  const double start = thread_seconds();
  part();
  const double all = thread_seconds() - start;
  return {all, all - std::exchange(spared, outer)};
}

void run_in_turn(int count, const Workers::Job& job) {
  Work set;
  for (int index = 0; index < count; ++index) {
    const Work one = measure([&] { job(index); });
    set = {set.all + one.all, std::max(set.serial, one.serial)};
  }
  spared += set.all - set.serial;
}

using Stages = std::vector<std::pair<const char*, Work>>;

void print(const Stages& stages) {
  for (const auto& [name, work] : stages) {
    std::printf("  %-12s%8.2f%7.0f%%\n", name, 1000 * work.all / kInstants,
                100 * work.serial / work.all);
  }
  std::printf("  %-28s", "frames a second");
  for (const int cores : {2, 8, kMostCores}) {
    double all = 0;
    double slowest = 0;
    for (const auto& [name, work] : stages) {
      all += work.all;
      slowest = std::max(slowest, work.on(cores));
    }
    std::printf("%8.0f", kInstants / std::max(slowest, all / cores));
  }
  std::printf("\n");
}

void report(const char* title, int width, int height, int rate, const Demand& demand) {
  const Scene scene(width, height, {});
  std::array<std::array<PictureBuffer, 2>, kRendered> rendered;
  for (int k = 0; k < 2 * kRendered; ++k) {
    PictureBuffer& view = rendered[k / 2][k % 2];
    view.resize(width, height);
    const int instant = k / 2;
    scene.render({.seconds = 1.0 * instant / rate,
                  .position = 1.0 * (k % 2),
                  .noise = 2,
                  .noise_key = static_cast<uint64_t>(k)},
                 view.picture());
  }
  Sender sender(kMostCores);
  const std::shared_ptr<Workers> workers = Workers::shared(kMostCores);
  workers->divert(run_in_turn);
  Reader reader;
  Restorer restorer;
  const PictureBuffer out(2 * width, height);
  Stages sending{{"pack", {}}, {"code", {}}, {"fit", {}}};
  Stages receiving{{"match", {}}, {"fuse", {}}};
  std::map<std::string, double> before;
  for (int k = 0; k < kWarmUp + kInstants; ++k) {
    if (k == kWarmUp) before = other_threads_seconds();
    const auto time = [k](Stages& stages, int stage, const std::function<void()>& part) {
      const Work one = measure(part);
      Work& sum = stages[stage].second;
      if (k >= kWarmUp) sum = {sum.all + one.all, sum.serial + one.serial};
    };
    const auto& views = rendered[std::abs(k % (2 * kRendered - 2) - (kRendered - 1))];
    RawInstant raw{{}, {views[0].picture(), views[1].picture()}, std::vector<ConstBytes>(2)};
    raw.format.width = width;
    raw.format.height = height;
    raw.format.frame_rate = {rate, 1};
    raw.time = int64_t{1'000'000'000} * k / rate;
    std::vector<CodedPicture> coded;
    std::vector<Sender::Sent> sent;
    std::optional<Restorer::Whole> whole;
    time(sending, 0, [&] { sender.pack_ahead(raw); });
    time(sending, 1, [&] { coded = sender.code(raw, sender.plan(raw, demand)); });
    time(sending, 2, [&] { sent = sender.mark(coded); });
    const auto label = reader.read(read_access_unit(sent.at(0).unit.bytes, {demand.codec, 0}), {});
    time(receiving, 0, [&] { whole = restorer.add({label, sent[0].decoded}, *workers); });
    time(receiving, 1, [&] {
      if (whole && whole->warped) whole->warped->fuse(out.picture(), *workers);
    });
  }
  double busiest = 0;
  for (const auto& [thread, seconds] : other_threads_seconds()) {
    sending[1].second.all += seconds - before[thread];
    busiest = std::max(busiest, seconds - before[thread]);
  }
  sending[1].second.serial += busiest;
  std::printf("%s\n", title);
  print(sending);
  print(receiving);
}

}  // namespace

int main() {
  Demand demand;
  demand.kbit_rate = 12000;
  demand.packing = Packing::kFrame;
  demand.scale = Scale();
  demand.own = {.threads = kMostCores};
  std::printf("%-14s%8s%8s%8s%8s%8s\n", "Cores", "ms", "serial", "2", "8", "16");
  report("Two 1080p views at 60, as a recording", 1920, 1080, 60, demand);
  demand.relief_step = 2;
  demand.effort = FusionEffort::kLight;
  report("The same, live on all cores, with effort=light", 1920, 1080, 60, demand);
  demand.kbit_rate = 1500;
  demand.scale = Scale{6, 6};
  report("Two 720p views at 30, live on all cores, at 6/8", 1280, 720, 30, demand);
}
