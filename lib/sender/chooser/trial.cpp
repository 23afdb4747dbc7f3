#include "sender/chooser/trial.h"

#include <cmath>

#include "codec/modules.h"
#include "image/kernels.h"
#include "pixels/sampling/scaler.h"

#include "sender/rate/qp_offsets.h"

namespace mvd {
namespace {

/// At every scale but 3/8, a strip is whole rows of blocks.
constexpr int kStripRows = 64;
constexpr double kShare = 0.2;  // Of the rows.
/// Wide views are sampled at several heights. Narrower pieces would hide what moves across.
constexpr int kLeastPieceWidth = 600;
constexpr int kMostColumns = 4;
/// From this frame rate on, there is time for a keyframe and a whole cycle of QPs.
constexpr double kAmpleRate = 20;
constexpr int kJudgedInstants = 2;
/// Steps of QP from the finest picture to the coarsest. An encoder starts sooner with fewer.
constexpr int kTrialSpan = 20;

}  // namespace

bool Excerpt::suits(const StreamFormat& format) { return format.height >= 3 * kStripRows; }

Excerpt::Excerpt(const StreamFormat& format, int turn)
    : format_(format),
      whole_height_(format.height),
      length_(1 + (instants_a_second(format) >= kAmpleRate ? kCycle : kCycle / 2)) {
  constexpr double kGoldenRatio = 0.618034;
  constexpr int kBlock = 16;
  const int strips =
      std::max(static_cast<int>(std::lround(kShare * format.height / kStripRows)), 1);
  const int columns = std::clamp(format.width / kLeastPieceWidth, 1, kMostColumns);
  const double room = 1.0 * format.height / strips;
  for (int column = 0; column < columns; ++column) {
    const auto edge = [&](int k) {
      return k == columns ? format.width : k * format.width / columns / kStripRows * kStripRows;
    };
    const double phase = std::fmod(0.5 + (turn * columns + column) * kGoldenRatio, 1);
    for (int k = 0; k < strips; ++k) {
      const int top = static_cast<int>(k * room + phase * (room - kStripRows)) / kBlock * kBlock;
      pieces_.push_back({edge(column), edge(column + 1) - edge(column), top, k * kStripRows});
    }
  }
  format_.height = strips * kStripRows;
}

void Excerpt::add(std::span<const ConstPicture> views) {
  const Picture all =
      instants_.emplace_back(format_.width, format_.views * format_.height).picture();
  for (int view = 0; view < format_.views; ++view) {
    for (const auto& [x, width, from, to] : pieces_)
      copy(views[view].crop(x, from, width, kStripRows),
           all.crop(x, view * format_.height + to, width, kStripRows));
  }
}

std::vector<Picture> Excerpt::strips(std::span<const Picture> views, Scale scale) const {
  std::vector<Picture> found;
  for (const Picture& view : views) {
    for (const Piece& piece : pieces_) {
      const int left = piece.x * scale.across / Scale::kWhole;
      const int end = piece.x + piece.width;
      const int right = end == format_.width ? view.width() : end * scale.across / Scale::kWhole;
      found.push_back(view.crop(left, piece.to_y * scale.down / Scale::kWhole, right - left,
                                kStripRows * scale.down / Scale::kWhole));
    }
  }
  return found;
}

std::vector<Picture> Excerpt::views(int instant) const {
  std::vector<Picture> found(format_.views);
  for (int view = 0; view < format_.views; ++view)
    found[view] =
        instants_[instant].picture().crop(0, view * format_.height, format_.width, format_.height);
  return found;
}

Trial::Trial(const Excerpt& excerpt, const Demand& demand, const Terms& terms)
    : excerpt_(excerpt),
      terms_(terms),
      key_interval_(demand.own.value_or(OwnEncoding()).key_interval),
      packed_(arrange(with_choice(excerpt.format(), terms.choice))),
      later_views_(later_offset(packed_.pictures, kUsualViewNovelty, true)) {
  const EncoderModule& module = *find_encoder(demand.codec);
  const auto finest = static_cast<int>(terms.qp + key_offset(terms.novelty));
  const auto rate = static_cast<int>(std::clamp(instants_a_second(excerpt.format()), 1.0, 1e3));
  setup_ = {.width = packed_.width,
            .height = packed_.height,
            .pictures = packed_.pictures,
            .frame_rate = {rate * packed_.pictures, 1},
            .pixel_aspect = {1, 1},
            .colour = {},
            .preset = terms.preset,
            .least_qp = std::clamp(finest, 1, kMostQp - kTrialSpan),
            .qp_span = kTrialSpan,
            .profile = demand.own.value_or(OwnEncoding()).profile};
  encoder_ = module.open(setup_);
  for (int k = 0; k < packed_.pictures; ++k) {
    pictures_[k].resize(packed_.width, packed_.height);
    for (const Bytes& plane : pictures_[k].picture().planes) fill(plane, 128);
  }
}

void Trial::judge(const std::vector<Picture>& strips, const std::vector<Picture>& coded) {
  for (size_t k = 0; k < strips.size(); ++k) {
    restored_.resize(strips[k].width(), strips[k].height());
    scale_up(std::array<ConstPicture, 1>{coded[k]}, terms_.choice.scale,
             std::array{restored_.picture()}, workers_);
    for (int p = 0; p < kPlanes; ++p) {
      const ConstBytes wanted = strips[k][p];
      for (int y = 0; y < wanted.height; ++y)
        sums_.error +=
            kernels<ImageKernels>().squared_error(wanted.row(y), restored_[p].row(y), wanted.width);
    }
  }
}

std::optional<Trial::Result> Trial::step() {
  const std::vector<Picture> views = excerpt_.views(instant_);
  std::vector<Picture> pictures(packed_.pictures);
  for (int k = 0; k < packed_.pictures; ++k) pictures[k] = pictures_[k].picture();
  std::vector<Picture> tiles(views.size());
  for (size_t view = 0; view < views.size(); ++view)
    tiles[view] = packed_.views[view].texture.in(pictures);
  const std::vector<Picture> strips = excerpt_.strips(views, {});
  const std::vector<Picture> coded = excerpt_.strips(tiles, terms_.choice.scale);
  scale_down(std::vector<ConstPicture>(strips.begin(), strips.end()), terms_.choice.scale, coded,
             workers_);

  const bool is_key = instant_ == 0;
  // A short excerpt has one coarse instant and one fine.
  const int place = instant_ * kCycle / (excerpt_.length() - 1);
  const double exact = terms_.qp + rounding_ +
                       (is_key ? key_offset(terms_.novelty) : cycle_offset(terms_.novelty, place));
  const auto qp = static_cast<int>(std::lround(exact));
  rounding_ = exact - qp;
  const bool is_judged = instant_ >= excerpt_.length() - kJudgedInstants;
  double first_bits = 0;
  double bits = 0;
  for (int k = 0; k < packed_.pictures; ++k) {
    const int own =
        std::clamp(qp + (k > 0 ? later_views_ : 0), setup_.least_qp, setup_.least_qp + kTrialSpan);
    bits +=
        8.0 * static_cast<double>(encoder_->encode(pictures[k], own, own, is_key && k == 0).size());
    if (k == 0) first_bits = bits;
    if (is_judged) encoder_->reconstruct(pictures[k]);
  }
  if (is_key)
    later_views_ =
        later_offset(packed_.pictures, view_novelty(packed_.pictures, first_bits, bits), false);
  sums_.bits +=
      is_key ? bits / key_interval_ : bits * (1 - 1.0 / key_interval_) / (excerpt_.length() - 1);
  if (is_judged) judge(strips, coded);
  if (++instant_ < excerpt_.length()) return std::nullopt;
  const double samples = 1.5 * kJudgedInstants * static_cast<double>(views.size()) *
                         views[0].width() * views[0].height();
  return Result{sums_.bits, sums_.error / samples};
}

}  // namespace mvd
