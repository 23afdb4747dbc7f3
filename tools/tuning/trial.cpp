// The part of tools/tune that runs the library. It prints JSON.
//
//   mvd-trial CLIP.yuv WIDTH HEIGHT RATE CODEC KBIT send SECONDS SIZE
//   mvd-trial CLIP.yuv WIDTH HEIGHT RATE CODEC KBIT terms [INSTANT QP NOVELTY]...
//
// `send` sends the clip at a size such as 46a: the eighths across and down, and f or a for the
// packing. It gives what came of that, and what the chooser believed. `terms` gives each size's
// terms for beliefs. The clip is two views side by side in I420. It is played forwards and
// backwards, with a keyframe every two seconds, of which the first two are not judged.
#include <fcntl.h>
#include <sys/mman.h>

#include <cmath>
#include <filesystem>
#include <iostream>

#include "image/error.h"
#include "image/kernels.h"
#include "receiver/reader.h"
#include "receiver/restorer.h"
#include "sender/sender.h"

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

double mean_error(const ConstPicture& a, const ConstPicture& b) {
  double sum = 0;
  for (int p = 0; p < kPlanes; ++p) {
    for (int y = 0; y < a[p].height; ++y)
      sum += kernels<ImageKernels>().squared_error(a[p].row(y), b[p].row(y), a[p].width);
  }
  return sum / (1.5 * a.width() * a.height());
}

Codec codec_named(const std::string& nick) {
  for (const CodecTraits& each : kCodecs) {
    if (nick == each.nick) return each.codec;
  }
  throw InvalidInput(text("there is no codec ", nick));
}

struct Trial {
  explicit Trial(const std::vector<std::string>& words)
      : clip(words.at(1), std::stoi(words.at(2)), std::stoi(words.at(3))),
        rate(std::stoi(words.at(4))) {
    demand.codec = codec_named(words.at(5));
    demand.kbit_rate = std::stoi(words.at(6));
    demand.steerable = true;
    demand.own = {.key_interval = kKeySeconds * rate, .threads = 1};
  }

  RawInstant instant(int number) const {
    const ConstPicture both = clip.at(number);
    RawInstant raw;
    raw.format.width = both.width() / 2;
    raw.format.height = both.height();
    raw.format.frame_rate = {rate, 1};
    raw.views = {side_by_side_part(both, 0, 2), side_by_side_part(both, 1, 2)};
    raw.maps.resize(2);
    return raw;
  }

  Clip clip;
  int rate;
  Demand demand;
};

void append(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ",") + item;
}

std::string terms_of(const Trial& trial, int instant, double qp, double novelty) {
  const RawInstant raw = trial.instant(instant);
  Belief belief(raw.views, take_patches(raw.views));
  belief.qp = qp;
  belief.full = belief.spectrum.code({}, qp);
  belief.novelty = novelty;
  std::string all;
  for (const Choice& choice : candidates(raw.format, trial.demand)) {
    std::string terms;
    for (const double term : cost_terms(choice, raw.format, trial.demand, belief))
      append(terms, text(term));
    append(all, text('"', choice.scale.across, choice.scale.down, name(choice.packing)[0], "\":[",
                     terms, "]"));
  }
  return "{" + all + "}";
}

std::string send(const Trial& trial, int seconds, const std::string& size) {
  Demand demand = trial.demand;
  demand.scale = scale_from(size.at(0) - '0', size.at(1) - '0');
  demand.packing = size.at(2) == 'a' ? Packing::kAlternate : Packing::kFrame;
  Sender sender(1);
  Reader reader;
  Restorer restorer;
  Workers workers(1);
  const PictureBuffer restored(trial.clip.at(0).width(), trial.clip.at(0).height());
  const int unjudged = kKeySeconds * trial.rate;
  const int count = seconds * trial.rate;
  std::string beliefs;
  size_t bytes = 0;
  double error = 0;
  double judged = 0;
  for (int k = 0; k < count; ++k) {
    for (const auto& [unit, decoded, planned, keyframe] : sender.send(trial.instant(k), demand)) {
      AccessUnitContent content = read_access_unit(unit.bytes, {demand.codec, 0});
      content.intra = true;  // No decoder misses the instants that are not judged.
      const auto label = reader.read(content, {});
      bytes += k < unjudged ? 0 : unit.bytes.size();
      if (k < unjudged || k % kJudgedGap != 0) continue;
      const auto whole = restorer.add({label, decoded}, workers);
      if (!whole || !whole->warped) continue;
      whole->warped->fuse(restored.picture(), workers);
      error += mean_error(restored.picture(), trial.clip.at(k));
      ++judged;
    }
    const std::optional<Belief>& belief = sender.chooser().belief();
    if (belief && (k == unjudged || k + 1 == count))
      append(beliefs, text(k, ",", belief->qp, ",", belief->novelty));
  }
  return text(R"({"error":)", error / judged, R"(,"bytes":)", bytes, R"(,"beliefs":[)", beliefs,
              "]}");
}

std::string run(const std::vector<std::string>& words) {
  const Trial trial(words);
  if (words.at(7) == "send") return send(trial, std::stoi(words.at(8)), words.at(9));
  std::string all;
  for (size_t k = 8; k < words.size(); k += 3) {
    append(all, terms_of(trial, std::stoi(words[k]), std::stod(words.at(k + 1)),
                         std::stod(words.at(k + 2))));
  }
  return "[" + all + "]";
}

}  // namespace
}  // namespace mvd

int main(int count, char** words) try {
  std::cout << mvd::run({words, words + count}) << "\n";
} catch (const std::exception& error) {
  std::cerr << "mvd-trial: " << error.what() << "\n";
  return 1;
}
