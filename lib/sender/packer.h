// The sender before the encoder: the layout, the rate and the keyframes of each instant, and its
// packed pictures.
#pragma once

#include <utility>

#include "image/pool.h"
#include "sender/chooser/chooser.h"
#include "sender/feedback.h"
#include "sender/rate/quality_control.h"
#include "sender/rate/rate_keeper.h"
#include "sender/rate/rate_trim.h"

namespace mvd {

struct PackedViews;

/// The picture of a camera that is not one of the views.
struct RawPanel {
  ConstPicture picture;
  Colour colour{};
  Fraction pixel_aspect{1, 1};
};

struct RawInstant {
  StreamFormat format;  ///< Without its layout, packing and depth coding.
  std::vector<ConstPicture> views;
  std::vector<ConstBytes> maps;  ///< By view, as `read_map` takes them.
  int64_t time = 0;              ///< In nanoseconds.
  int64_t duration = 0;          ///< 0 at an unknown frame rate.
  bool whole = true;             ///< No view is a stand-in for another.

  Remarks remarks{};
  std::array<std::optional<RawPanel>, kMaxPanels> panels{};

  /// The caller's own. It comes back with the instant's pictures, however late they are.
  std::shared_ptr<const void> cargo{};
  std::vector<std::shared_ptr<const void>> owners{};    ///< Of the samples, for one that must last.
  mutable std::shared_ptr<const PackedViews> packed{};  ///< A Packer's cache.

  /// Gives each view that has no samples those of the nearest that has. Throws InvalidInput if none
  /// has.
  void stand_in_for_missing_views();
};

/// The pictures of an instant.
struct PackedViews {
  StreamFormat format;
  double prefilter = 0;
  std::array<PictureBuffer, kMaxViews> buffers;
  std::vector<Picture> pictures;
  std::vector<ConstPicture> fused;  ///< The views at the size at which they are fused.
};

class Packer {
 public:
  explicit Packer(int threads = 0) : workers_(Workers::shared(threads)) {}

  /// For each instant, then `pack`. `demand` already has the rate and the buffer of `wish`.
  /// `revise` is as for `Chooser::choose`. Throws InvalidInput if the instant cannot be sent as
  /// demanded.
  std::shared_ptr<const Plan> plan(const RawInstant& raw, Demand demand, const LinkWish& wish = {},
                                   const std::function<void(Demand&)>& revise = {});
  /// Writes the pictures of the last plan.
  void pack(const RawInstant& raw, const std::vector<Picture>& pictures);
  /// Or gives them. They hold as long as `raw` does, or until it is packed again.
  std::vector<ConstPicture> packed(const RawInstant& raw);

  /// From any thread, before the instant is planned: packs its views as the last plan did, so that
  /// `packed` need not if the next plan agrees.
  void pack_ahead(const RawInstant& raw);

  Feedback& feedback() const { return *feedback_; }
  const Chooser& chooser() const { return chooser_; }
  /// What the user should know of the input, once; else empty.
  std::string take_warning() { return std::exchange(warning_, {}); }

 private:
  /// What says how views are packed.
  struct Mould {
    StreamFormat format;
    Arrangement arrangement;
    double prefilter;
  };

  std::shared_ptr<const PackedViews> pack_views(const RawInstant& raw, const Mould& packing);
  void finish_packing(const RawInstant& raw, std::span<const ConstPicture> fused,
                      const std::vector<Picture>& pictures);
  void keep_originals(const RawInstant& raw, std::span<const ConstPicture> fused,
                      const std::vector<ConstPicture>& pictures);
  Observed take_reports(const Demand& demand);
  std::optional<int> keep_rate(const Plan& plan, double seconds);
  void quantise(Plan& plan, double seconds, bool keyframe, bool is_squeezed);
  void ask_for_keyframes(const Demand& demand);
  const char* why_keyframe(const Demand& demand) const;
  bool is_keyframe_due(const Demand& demand) const;
  void check_rectified(const RawInstant& raw);
  void check_depth_cost(const Demand& demand);

  std::shared_ptr<Workers> workers_;
  Pool<PackedViews> packs_;
  std::mutex mould_mutex_;
  std::optional<Mould> mould_;  // Of the last plan.
  Chooser chooser_;
  std::optional<RateKeeper> keeper_;
  RateTrim trim_;
  RateControl control_;
  QualityControl quality_;
  DepthPlanner depth_;
  Pool<Originals> originals_;
  const std::shared_ptr<Feedback> feedback_ = std::make_shared<Feedback>();

  std::shared_ptr<const Plan> last_;
  Choice choice_;
  uint64_t instants_ = 0;
  uint64_t choice_began_ = 0;
  uint64_t last_keyframe_ = 0;
  std::optional<uint64_t> last_asked_;  // The last instant whose plan asked for a keyframe.
  std::optional<int64_t> last_time_;
  int rectification_checks_ = 0;
  bool told_of_depth_cost_ = false;
  std::string warning_;
};

}  // namespace mvd
