// The sender's side of eta: when to measure, what to fit, and whether it pays to send it.
#pragma once

#include <optional>

#include "format/side_data.h"
#include "pixels/fitting/fit.h"
#include "pixels/fusion/recipe.h"
#include "receiver/warper.h"
#include "sender/polish_fitter.h"

namespace mvd {

enum class EtaMode : uint8_t { kAdaptive, kEveryFrame, kFirstFrame, kFixed };

struct FitSettings {
  Method method = Method::kWiener;
  EtaMode mode = EtaMode::kAdaptive;
  std::string weight_set;   ///< Empty for the built-in one.
  std::vector<float> eta;   ///< For EtaMode::kFixed; empty for the set's own weights.
  bool wfip_blocks = true;  ///< Choose by block, rather than weigh 0.6 to 0.4.
  bool wfip_compensation = true;

  bool operator==(const FitSettings&) const = default;
};

struct Measurement {
  std::shared_ptr<const Recipe> recipe;  ///< The method at the measured noise, with no deltas.
  Statistics statistics;
  std::optional<PolishStatistics> polish;
  std::vector<bool> choices;
  double coding_error = 0;  ///< Root mean square, in the packed luma.
};

/// One for each stream format. `plan` and `decide` are called for each instant in decoding order,
/// and `measure` between them where `plan` asked for it.
class Fitter {
 public:
  /// Throws as `Fusion::create` does, or InvalidInput if `settings.eta` does not fit.
  Fitter(const StreamFormat& format, FitSettings settings);

  /// Lets it tell the receiver not to match the views, where that gains next to nothing. It never
  /// does in a stream that states its cameras, whose user is after depth.
  void allow_alone(bool may_polish);
  /// Where the receiver's time is a large part of a viewer's delay, what takes it must gain more.
  void set_haste(bool is_hasty) { is_hasty_ = is_hasty; }
  /// False once no instant will be measured again, so that local decoding can stop.
  bool needs_decoder() const;
  /// Whether to measure the instant whose first picture took `size` bytes.
  bool plan(bool keyframe, double size, bool thrifty = false, bool seldom = false);
  Measurement measure(const std::vector<ConstPicture>& decoded, const Originals& originals,
                      Workers& workers, const DepthNotes& notes);
  /// The side data to send with the instant, if any, but for its serial. `expected_noise` serves
  /// until a measurement.
  std::optional<SideData> decide(bool keyframe, const std::optional<Measurement>& measurement,
                                 int expected_noise);
  /// Counts the bytes of every picture, which say what a byte of side data is worth.
  void count(size_t bytes);

  /// What the receiver holds after the last `decide`.
  const std::shared_ptr<const Recipe>& recipe() const { return held_; }
  const StreamFormat& format() const { return format_; }
  const FitSettings& settings() const { return settings_; }
  /// Over all planes of the last measured instant, in dB; 0 before the first.
  double psnr() const { return psnr_; }
  double plain_psnr() const { return plain_psnr_; }

 private:
  Weights unfitted(int noise) const;
  std::optional<Weights> fit(const Measurement& measurement, bool keyframe);
  /// Adds the polish to `fitted`, or to the weights that are held if it pays for a message.
  std::optional<Weights> polished(std::optional<Weights> fitted, const Measurement& measurement,
                                  bool keyframe);
  /// Of the stream, for as long as new weights are likely to last.
  double bits_at_stake() const;
  Weights solve(const Measurement& measurement, bool alone, double error_per_bit) const;
  double held_error(const Statistics& statistics, int noise) const;
  /// By how much to raise the error of weights that match views or fuse chroma, for the receiver's
  /// time.
  double time_factor(const Weights& weights) const;

  StreamFormat format_;
  FitSettings settings_;
  Warper warper_;
  PolishFitter polisher_;
  std::shared_ptr<const Recipe> probe_;
  std::shared_ptr<const Recipe> held_;
  Statistics history_;
  bool may_be_alone_ = false;
  bool only_polishes_ = false;
  bool is_hasty_ = false;
  int history_noise_ = -1;
  int64_t planned_ = 0;
  int64_t decided_ = 0;
  int since_keyframe_ = 0;
  int since_measured_ = 0;
  int key_interval_ = 0;  // As last seen; 0 until then.
  double usual_first_bytes_ = 0;
  double recent_bytes_ = 0;
  double recent_instants_ = 0;
  double psnr_ = 0;
  double plain_psnr_ = 0;
};

/// Throws as the constructor of Fitter does.
inline void check_fit(const StreamFormat& format, const FitSettings& settings) {
  const Fitter unused(format, settings);
}

}  // namespace mvd
