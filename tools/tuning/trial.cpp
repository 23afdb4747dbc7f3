// Sends a clip at one size, and prints what came of it and what the chooser saw, as JSON.
//
//   mvd-trial CLIP.yuv WIDTH HEIGHT RATE SECONDS CODEC KBIT LAYOUT PACKING ACROSS DOWN FUSION
//
// The clip is two views side by side in I420. It is played forwards and backwards, with a keyframe
// every two seconds, of which the first two are not judged.
#include <fcntl.h>
#include <sys/mman.h>

#include <cmath>
#include <ctime>
#include <filesystem>
#include <iostream>

#include "image/error.h"
#include "image/kernels.h"
#include "receiving/reader.h"
#include "receiving/restorer.h"
#include "sending/sender.h"
#include "tune.h"

namespace mvd {
namespace {

constexpr int kKeySeconds = 2;
/// It shares no factor with the cycle of QPs.
constexpr int kJudgedGap = 3;

class Clip {
 public:
  Clip(const std::string& path, int width, int height)
      : width_(width),
        height_(height),
        size_(int64_t{width} * height * 3 / 2),
        count_(static_cast<int64_t>(std::filesystem::file_size(path)) / size_),
        data_(mmap(nullptr, count_ * size_, PROT_READ, MAP_PRIVATE | MAP_POPULATE,
                   open(path.c_str(), O_RDONLY), 0)) {
    if (count_ < 2 || data_ == MAP_FAILED) throw InvalidInput(path + " does not hold two pictures");
  }

  ConstPicture at(int64_t number) const {
    number %= 2 * count_ - 2;
    const uint8_t* luma =
        static_cast<const uint8_t*>(data_) + size_ * std::min(number, 2 * count_ - 2 - number);
    const auto chroma = [&](int sixths) {
      return ConstBytes{luma + size_ * sixths / 6, width_ / 2, width_ / 2, height_ / 2};
    };
    return {{ConstBytes{luma, width_, width_, height_}, chroma(4), chroma(5)}};
  }

 private:
  int width_;
  int height_;
  int64_t size_;
  int64_t count_;
  void* data_;
};

template <class Enum>
std::optional<Enum> named(const std::string& wanted, Enum last) {
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    if (wanted == name(static_cast<Enum>(k))) return static_cast<Enum>(k);
  }
  return std::nullopt;
}

double mean_error(const ConstPicture& a, const ConstPicture& b) {
  double sum = 0;
  for (int p = 0; p < kPlanes; ++p) {
    for (int y = 0; y < a[p].height; ++y)
      sum += kernels<ImageKernels>().squared_error(a[p].row(y), b[p].row(y), a[p].width);
  }
  return sum / (1.5 * a.width() * a.height());
}

/// Each candidate's terms, as the chooser would see them now if it were free to choose.
std::string terms_of(const Chooser& chooser, const StreamFormat& format, Demand demand) {
  const std::optional<Belief>& belief = chooser.belief();
  if (!belief) return "{}";
  demand.layout.reset();
  demand.packing.reset();
  demand.scale.reset();
  std::string all;
  for (const Choice& choice : candidates(format, demand)) {
    std::string terms;
    for (const double term : cost_terms(choice, format, demand, *belief))
      terms += text(terms.empty() ? "" : ",", term);
    all += text(all.empty() ? "" : ",", '"', choice.scale.across, choice.scale.down,
                name(choice.packing)[0], "\":[", terms, "]");
  }
  return text("{", all, R"(,"qp":[)", belief->qp, ",", belief->novelty, "]}");
}

void run(const std::vector<std::string>& words) {
  const auto number = [&](int k) { return std::stoi(words.at(k)); };
  const Clip clip(words.at(1), number(2), number(3));
  const int rate = number(4);
  Demand demand;
  demand.codec = words.at(6) == "h264" ? Codec::kH264 : Codec::kH265;
  demand.kbit_rate = number(7);
  demand.layout = named(words.at(8), Layout::kMixed);
  demand.packing = named(words.at(9), Packing::kAlternate);
  if (number(10) != 0) demand.scale = {number(10), number(11)};
  demand.method = named(words.at(12), Method::kLearned).value_or(Method::kWiener);
  demand.steerable = true;
  demand.own = {.key_interval = kKeySeconds * rate,
                .buffer_ms = static_cast<int>(TUNE("BUFFER", 600)),
                .threads = 1};
  if (TUNE("BRIEF", 0)) demand.effort = FusionEffort::kBrief;
  Sender sender(1);
  FitSettings fit;
  fit.method = demand.method;
  sender.marker.configure(fit);

  RawInstant raw;
  raw.format.width = number(2) / 2;
  raw.format.height = number(3);
  raw.format.frame_rate = {rate, 1};
  raw.maps.resize(2);
  Reader reader;
  Restorer restorer;
  Workers workers(1);
  const PictureBuffer restored(number(2), number(3));
  std::string bytes;
  std::string sizes;
  std::string terms;
  double error = 0;
  double judged = 0;
  std::clock_t sending = 0;
  std::clock_t restoring = 0;
  for (int k = 0; k < number(5) * rate; ++k) {
    const ConstPicture views = clip.at(k);
    raw.views = {side_by_side_part(views, 0, 2), side_by_side_part(views, 1, 2)};
    sending -= std::clock();
    const std::vector<Sender::Sent> sent = sender.send(raw, demand);
    sending += std::clock();
    if (k == 0 || k == kKeySeconds * rate || k + 1 == number(5) * rate) {
      terms += (k == 0 ? "" : ",") + terms_of(sender.packer.chooser(), raw.format, demand);
    }
    size_t size = 0;
    for (const auto& [unit, decoded] : sent) {
      size += unit.bytes.size();
      AccessUnitContent content = read_access_unit(unit.bytes, {demand.codec, 0});
      content.intra = true;  // No decoder misses the instants that are not judged.
      const auto label = reader.read(content, {});
      if (k < kKeySeconds * rate || k % kJudgedGap != 0) continue;
      restoring -= std::clock();
      const auto whole = restorer.add({label, decoded}, workers);
      if (whole && whole->warped) whole->warped->fuse(restored.picture(), workers);
      restoring += std::clock();
      if (!whole) continue;
      error += mean_error(restored.picture(), views);
      ++judged;
    }
    bytes += text(k == 0 ? "" : ",", size);
    const StreamFormat& format = reader.recipe()->format;
    const std::string now =
        text(" ", format.scale.across, format.scale.down, name(format.packing)[0]);
    if (!sizes.ends_with(now)) sizes += text(" @", k, now);
  }
  std::cout << R"({"error":)" << error / judged << R"(,"send":)"
            << 1e3 * static_cast<double>(sending) / CLOCKS_PER_SEC / number(5) / rate
            << R"(,"restore":)" << 1e3 * static_cast<double>(restoring) / CLOCKS_PER_SEC / judged
            << R"(,"side":)" << sender.marker.counts().side_bytes << R"(,"sizes":")" << sizes
            << R"(","terms":[)" << terms << R"(],"bytes":[)" << bytes << "]}\n";
}

}  // namespace
}  // namespace mvd

int main(int count, char** words) try {
  mvd::run({words, words + count});
} catch (const std::exception& error) {
  std::cerr << "mvd-trial: " << error.what() << "\n";
  return 1;
}
