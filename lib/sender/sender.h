// The whole sender, which mvdenc and the C++ API both hold.
//
//   consumers ─► admit ─► plan ─► pack and code ─► mark
//                └───────── first stage ───────┘   second stage
//
// The stages may run on two threads, with up to kQueuedUnits between them, and give the same bytes
// as on one. Where the encoder is another's, it stands between `pack` and `marker`.
#pragma once

#include "sender/attacher.h"
#include "sender/coder.h"
#include "sender/marker.h"
#include "sender/packer.h"
#include "sender/plan_ledger.h"

namespace mvd {

class Sender {
 public:
  struct Sent {
    MarkedUnit unit;
    HeldPicture decoded;
    PlannedPicture planned;
    bool keyframe;
  };

  explicit Sender(int threads = 0) : threads_(threads), packer_(threads), attacher_(threads) {}

  /// The inputs, for any thread: consumers, their losses, and wishes for keyframes.
  Feedback& feedback() const { return packer_.feedback(); }
  /// For those who put an encoder of their own between the stages.
  PlanLedger& ledger() { return ledger_; }

  // The first stage. It throws as Packer and Coder do.

  /// Another thread may do this for the next instant. It changes no result.
  void pack_ahead(const RawInstant& raw) { packer_.pack_ahead(raw); }
  /// What the consumers leave of the user's demand, for the instant at `time`. Empty if the instant
  /// is to be skipped, so that it need not even be read.
  std::optional<Demand> admit(int64_t time, Demand demand);
  /// For each instant that was admitted. `has_fixed_headers` is for an answer that takes too long
  /// to find for every instant: it is asked before the size can change.
  std::shared_ptr<const Plan> plan(const RawInstant& raw, Demand admitted,
                                   const std::function<bool()>& has_fixed_headers = {});
  /// Then this, for another's encoder.
  void pack(const RawInstant& raw, const Plan& plan, const std::vector<Picture>& pictures);
  /// Or this, where `Demand::own` is set. It gives the pictures that are ready, in decoding order.
  /// They need not be this instant's: each names its plan.
  std::vector<CodedPicture> code(const RawInstant& raw, const std::shared_ptr<const Plan>& plan);
  /// Ends a run of `code`: gives the pictures that are held back, and frees the encoder. The next
  /// picture is a keyframe.
  std::vector<CodedPicture> drain();
  /// As `Coder::allow_only`.
  void allow_only(Codec codec, Profile profile, int level_idc) {
    coder_for(codec).allow_only(profile, level_idc);
  }

  /// What has been decided since `admit` was last called, and why, for a log.
  const std::vector<std::string>& decisions() const { return decisions_; }
  /// What the user should know of the input, once; else empty.
  std::string take_warning();
  const Chooser& chooser() const { return packer_.chooser(); }

  // The second stage. It throws as Marker does.

  /// It is made at its first use, so a sender that only packs starts no threads for it.
  Marker& marker();
  /// Gives the units that are ready.
  std::vector<Sent> mark(const std::vector<CodedPicture>& coded);

  /// Both stages on one thread, where `demand.own` is set.
  std::vector<Sent> send(const RawInstant& raw, const Demand& demand);

 private:
  void keep_decoding_order(std::vector<CodedPicture>& coded);
  void follow_rate(const JointNeeds& needs, Demand& demand);
  void settle_look_ahead(const StreamFormat& format, Demand& demand);
  Coder& coder_for(Codec codec);

  int threads_;

  Packer packer_;
  Attacher attacher_;
  PlanLedger ledger_;
  std::optional<Coder> coder_;
  std::optional<bool> may_forget_;
  std::optional<int64_t> last_decoded_;
  std::optional<bool> looks_ahead_;
  Profile profile_ = Profile::kBest;
  double kbit_rate_ = 0;
  LinkWish wish_;  // For the instant that was last admitted.
  std::vector<std::string> decisions_;

  std::optional<Marker> marker_;
  std::map<uint64_t, Sent> unsent_;  // What is known of the units that `mark` has yet to give.
};

}  // namespace mvd
