// What the user asks of the sender, and the choices that meet it.
#pragma once

#include <optional>

#include "codec/encoder.h"
#include "pixels/fusion/weights.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

/// That a picture's tag takes, where views take turns.
constexpr int kTagBytes = 13;
constexpr int kMostKbitRate = 100000;

/// An encoder's slices cost bits, so each gets this many samples a second, at a work of 1.
constexpr double kSamplesPerSlice = 80e6;

/// The prefilter of a user who sets none.
double usual_prefilter(Layout layout, Method method);

constexpr int kLeastBufferMs = 10;
constexpr int kMostBufferMs = 10000;
constexpr int kMostLookAheadMs = 10000;
constexpr int kLongestKeyInterval = 1000000;

/// From the user's eighths, where 0 for both leaves the choice open, and 0 for one is 8. Throws
/// InvalidInput.
std::optional<Scale> scale_from(int across, int down);

/// From the user's percent. Throws InvalidInput.
double depth_bound_from(double percent);

/// For our own encoder.
struct OwnEncoding {
  int preset = 2;  ///< The CPU to spend: that of this one of kPresets at full size.
  int key_interval = 60;
  int buffer_ms = 600;
  int threads = 0;                   ///< At most, where it takes all cores; 0 for one a core.
  bool may_forget = false;           ///< A link may ask it to.
  Profile profile = Profile::kBest;  ///< That every consumer takes.
  int look_ahead_ms = 0;
  int held_instants = 0;  ///< What the Sender makes of that.
  bool operator==(const OwnEncoding&) const = default;
};

/// For an encoder element of the user's.
struct ForeignEncoding {
  // Of the pictures that it takes.
  int least_width = 0;
  int least_height = 0;
  int most_width = kMaxPackedSize;
  int most_height = kMaxPackedSize;
  /// What the user has set it to, where it can be given another rate while it runs; else 0.
  double kbit_rate = 0;
  bool change_costs_keyframe = false;  ///< A change of that rate.
  bool is_simple = false;  ///< Like hardware, it tries far fewer ways to code a block than x264.
  bool operator==(const ForeignEncoding&) const = default;
};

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
  bool follows_link = false;   ///< `kbit_rate` goes up and down with a link's capacity.
  bool fixed_headers = false;  ///< The container takes no change of size or rate.
  bool keeps_damage = false;   ///< A receiver may lose packets, and cannot tell us.
  /// Where the sender keeps another's encoder to `kbit_rate`: the encoder's key interval, in
  /// instants.
  std::optional<int> kept_key_interval;
  std::optional<DepthLayout> depth_layout;
  std::optional<Scale> scale;
  std::optional<FusionEffort> effort;
  int format_version = 4;
  bool compatible = false;   ///< A stock player must show the stream rightly.
  double depth_balance = 0;  ///< From -1, for colour, to 1, for depth.
  double depth_bound = 0;    ///< The largest relative error of a distance; 0 for none.
  std::optional<OwnEncoding> own;
  std::optional<ForeignEncoding> foreign;
  /// Where another's encoder makes only the keyframes that plans ask for: their interval.
  std::optional<int> placed_key_interval;
  bool regular_keyframes = false;  ///< The interval holds even if all consumers ask for theirs.
  /// How many consumers there are, one of them a link that reports losses; 0 if they must say.
  int links = 0;
  std::optional<int> relief_step;  ///< Of relief.h, where it is not the usual one.

  bool operator==(const Demand&) const = default;
};

struct Choice {
  Layout layout = Layout::kFull;
  Packing packing = Packing::kFrame;
  double prefilter = 0;
  int qp_drop = 0;  ///< How far to lower a constant QP.
  Scale scale{};

  bool operator==(const Choice&) const = default;
};

/// A live stream lasts, so its weights can be fitted on less of it.
inline bool is_thrifty(const Demand& demand) { return !demand.qp && demand.kbit_rate > 0; }

/// By how many instants the stream is late, if units are due at their decoding times.
inline int waited_instants(const Demand& demand) {
  const int held = demand.own ? demand.own->held_instants : 0;
  return held > 0 ? held + kMostReordered : 0;
}

inline bool looks_ahead(const Demand& demand) { return waited_instants(demand) > 0; }

inline bool has_simple_encoder(const Demand& demand) {
  return demand.foreign && demand.foreign->is_simple;
}

/// At a bitrate, scaled views take as few bits as those that complement each other, for half of the
/// receiver's time or less.
bool prefers_scales(const StreamFormat& format, const Demand& demand);

StreamFormat with_choice(StreamFormat format, const Choice& choice);
/// The frequencies that a choice keeps of its fullest view.
Scale band_of(const Choice& choice);
/// Half the samples need a QP that is 3 lower, to be coded as finely.
double finer_by(const Choice& choice);

/// Throws InvalidInput if nothing meets the demand.
std::vector<Choice> candidates(const StreamFormat& format, const Demand& demand);
/// For a choice that cannot be taken back. A first picture may be black, and a layout that drops
/// samples can lose far more on later scenes than it gains, so only the fullest ones are left.
void keep_lasting(std::vector<Choice>& choices, const Choice* present);

}  // namespace mvd
