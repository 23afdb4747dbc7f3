// Codes a small excerpt of the scene at one choice, as the stream would be coded.
#pragma once

#include "image/buffer.h"
#include "image/workers.h"
#include "sender/chooser/demand.h"

namespace mvd {

/// Strips of some instants in a row, each as wide as the views.
class Excerpt {
 public:
  /// Whether the views have room for a strip, and more than it.
  static bool suits(const StreamFormat& format);

  /// Which strips are taken changes with `turn`.
  Excerpt(const StreamFormat& format, int turn);
  void add(std::span<const ConstPicture> views);

  bool is_whole() const { return std::ssize(instants_) == length_; }
  /// That of the views, but for their height.
  const StreamFormat& format() const { return format_; }
  int length() const { return length_; }
  /// What coding all of it once costs, in instants of the stream.
  double weight() const { return 1.0 * length_ * format_.height / whole_height_; }
  std::vector<Picture> views(int instant) const;
  /// Cuts views, which are at `scale`, into their strips. Scaled together, those would blur into
  /// each other.
  std::vector<Picture> strips(std::span<const Picture> views, Scale scale) const;

 private:
  struct Piece {
    int x;
    int width;
    int from_y;
    int to_y;
  };

  StreamFormat format_;
  int whole_height_;
  int length_;
  std::vector<Piece> pieces_;
  std::vector<PictureBuffer> instants_;  // The views stand one above the other.
};

class Trial {
 public:
  struct Terms {
    Choice choice;
    int preset;
    double qp;  ///< The steady one.
    double novelty;
  };
  struct Result {
    double bits;   ///< Of a mean instant, with its share of the keyframe.
    double error;  ///< The mean square, at full size.
  };

  Trial(const Excerpt& excerpt, const Demand& demand, const Terms& terms);

  /// Codes one instant, and gives the result after the last.
  std::optional<Result> step();
  const Terms& terms() const { return terms_; }

 private:
  void judge(const std::vector<Picture>& strips, const std::vector<Picture>& coded);

  const Excerpt& excerpt_;
  Terms terms_;
  int key_interval_;
  Arrangement packed_;
  EncoderSetup setup_;
  std::unique_ptr<Encoder> encoder_;
  std::array<PictureBuffer, kMaxViews> pictures_;
  PictureBuffer restored_;
  Workers workers_{1};  // An excerpt is too small to share out.
  int instant_ = 0;
  int later_views_;
  double rounding_ = 0;
  Result sums_{};
};

}  // namespace mvd
