// layout=auto and packing=auto.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "chooser/spectrum.h"
#include "fusion/weights.h"
#include "sampling/arrangement.h"
#include "stream/access_unit.h"

namespace mvd {

constexpr int kMostKbitRate = 100000;

/// The prefilter of a user who sets none.
double usual_prefilter(Layout layout, Method method);

/// What the user has fixed, and what the encoder is set to.
struct Demand {
  std::optional<Layout> layout;
  std::optional<Packing> packing;
  std::optional<double> prefilter;
  Method method = Method::kWiener;
  int64_t max_pixel_rate = 0;  ///< Luma samples a second; 0 is no limit.
  Codec codec = Codec::kH264;
  bool steerable = false;       ///< The encoder's QP and references can be set.
  bool qp_is_constant = false;  ///< Rather than a constant rate factor.
  std::optional<double> qp;
  double kbit_rate = 0;        ///< Where there is no QP; 0 if that is not known either.
  bool fixed_headers = false;  ///< The container takes no change of size or rate.
  /// Where the sender keeps the whole stream to `kbit_rate`: the encoder's key interval, in
  /// instants.
  std::optional<int> kept_key_interval;
  std::optional<DepthLayout> depth_layout;

  bool operator==(const Demand&) const = default;
};

struct Choice {
  Layout layout = Layout::kFull;
  Packing packing = Packing::kFrame;
  double prefilter = 0;
  int qp_drop = 0;  ///< How far to lower a constant QP.

  bool operator==(const Choice&) const = default;
};

/// What the sender has newly seen of its own stream, as coded under the present choice.
struct Observed {
  std::optional<double> coding_error;  ///< Root mean square, in the packed luma.
};

class Chooser {
 public:
  /// For each instant. The layout and packing of `format` are not read. Throws InvalidInput if
  /// nothing meets the demand. `revise` is called before the choice can change, for the part of the
  /// demand that takes too long to find out for every instant.
  Choice choose(const StreamFormat& format, std::span<const ConstPicture> views, Demand demand,
                const Observed& observed, const std::function<void(Demand&)>& revise = {});

  /// The noise step that the last choice is likely to be coded with.
  int expected_noise() const { return expected_noise_; }

  /// Whether the last instant was a cut, after a spell with none.
  bool saw_cut() const { return saw_cut_; }

 private:
  void estimate_qp(const Spectrum& spectrum, const Demand& demand, bool new_scene);

  std::optional<StreamFormat> format_;
  Demand demand_;
  Choice choice_;
  std::vector<Patch> patches_;
  double qp_ = 0;  // What the demand comes to at full size.
  double still_ = 0;
  double coding_error_ = 0;  // Of late, under the present choice; 0 until measured.
  int expected_noise_ = 0;
  int since_review_ = 0;
  int since_change_ = 0;
  int since_cut_ = 0;
  bool saw_cut_ = false;
  double missed_ = 0;    // Instants' worth of bits that another choice would have saved.
  double patience_ = 0;  // How many of them a change must save.
};

}  // namespace mvd
