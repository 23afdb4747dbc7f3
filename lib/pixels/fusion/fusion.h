// What every fusion method does at the receiver. fitting/ finds its weights at the sender.
#pragma once

#include "pixels/fusion/weights.h"
#include "pixels/warp/instant.h"

namespace mvd {

/// Weights that are fitted together: the correction of a sample is `unit` times the sum of
/// weight * feature.
struct GroupShape {
  int taps;
  double unit;
};

/// A method, set up for one stream format and one noise step.
class Fusion {
 public:
  Fusion() = default;
  Fusion(const Fusion&) = delete;
  Fusion& operator=(const Fusion&) = delete;
  virtual ~Fusion() = default;

  /// Throws InvalidInput if the method cannot serve the layout or the weights do not fit it, and
  /// Unsupported if their weight set is not installed.
  static std::unique_ptr<Fusion> create(const StreamFormat& format, const Weights& weights);

  virtual Preparation preparation() const = 0;

  /// Writes all views, side by side.
  virtual void fuse(const Instant& instant, const Picture& out, Workers& workers) const = 0;

  /// The class of each luma sample of a row, for display. `classes` is padded. The default is 0.
  virtual void classify(const Instant& instant, int view, int y, uint8_t* classes) const;

  const std::vector<GroupShape>& shapes() const { return shapes_; }
  /// The weights in use, group after group.
  const std::vector<int16_t>& values() const { return values_; }
  /// The weight set's own, to which deltas refer.
  const std::vector<int16_t>& base() const { return base_; }
  /// How many of them, from the first, are for chroma, and so zero under `Weights::luma_only`.
  size_t chroma_weights() const { return chroma_weights_; }
  /// The values as users see them: eta itself for kPaper, else each weight as a real number.
  virtual std::vector<float> eta() const;
  /// The inverse of `eta`. Throws InvalidInput, saying how many numbers are needed.
  virtual std::vector<int16_t> from_eta(std::span<const float> eta) const;

 protected:
  /// Adds groups of one shape, with the set's weights for them. Returns the first one's index.
  int add_groups(GroupShape shape, std::span<const int16_t> base);
  /// Says that the groups so far are for chroma.
  void end_chroma_groups() { chroma_weights_ = base_.size(); }
  /// Called once, after the last `add_groups`.
  void apply_deltas(const Weights& weights);
  const int16_t* group_values(int group) const { return values_.data() + starts_[group]; }

 private:
  std::vector<GroupShape> shapes_;
  std::vector<size_t> starts_;
  std::vector<int16_t> base_;
  std::vector<int16_t> values_;
  size_t chroma_weights_ = 0;
};

/// A method whose rows do not depend on each other.
class RowFusion : public Fusion {
 public:
  void fuse(const Instant& instant, const Picture& out, Workers& workers) const final;

  /// False if that plane stays as interpolation left it.
  virtual bool changes(int plane) const = 0;
  /// Fills `to` with the rows of a view's plane from `top` on.
  void fuse_rows(const Instant& instant, int view, int plane, int top, Bytes to) const;

 private:
  /// The same, for a plane that it changes.
  virtual void change_rows(const Instant& /*instant*/, int /*view*/, int /*plane*/, int /*top*/,
                           Bytes /*to*/) const {}
};

/// So many rows, with what they are made of, stay in a core's own cache.
constexpr int kFusedRows = 64;

/// Calls `job(view, plane, to, begin, end)` for strips of every plane; `to` is that plane of `out`.
void for_each_strip(const Instant& instant, const Picture& out, Workers& workers,
                    const std::function<void(int, int, Bytes, int, int)>& job,
                    int strip_rows = kFusedRows);

/// Writes rows [begin, end) of a plane as interpolation left them.
void copy_interpolated(const Instant& instant, int view, int plane, Bytes to, int begin, int end);

}  // namespace mvd
