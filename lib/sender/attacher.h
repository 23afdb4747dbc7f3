// Makes each instant's attachments, and keeps a part of the rate for them.
//
// A panel is a stream of its own, with one view, from a Sender of its own. It takes a keyframe
// whenever the views do, and forgets what they forget, since its units travel inside theirs.
#pragma once

#include "sender/packer.h"

namespace mvd {

class Sender;

class Attacher {
 public:
  explicit Attacher(int threads);
  ~Attacher();

  /// For each instant, before it is planned: takes their part out of `demand`'s rate. Throws
  /// InvalidInput for too much data.
  void reserve(const RawInstant& raw, Demand& demand);
  /// Then this, once it is known whether the views have a `keyframe`. Throws as Sender does.
  void attach(const RawInstant& raw, const Plan& plan, const LinkWish& wish, bool keyframe);

  /// What the user should know, once; else empty.
  std::string take_warning() { return std::exchange(warning_, {}); }

 private:
  struct Panel {
    std::unique_ptr<Sender> sender;
    double weight = 0;  ///< For its share of the rate; 0 once it has been away for a while.
    int64_t seen_at = 0;
    double kbit_rate = 0;
  };

  double kbit_rate_for_remarks(const RawInstant& raw, double all);
  std::vector<uint8_t> code(Panel& panel, const RawPanel& raw, const Plan& plan, LinkWish wish);

  int threads_;
  std::array<Panel, kMaxPanels> panels_;
  std::optional<double> remark_bytes_;  // Of late, for an instant.
  double remark_kbit_rate_ = 0;
  bool has_warned_ = false;
  std::string warning_;
};

}  // namespace mvd
