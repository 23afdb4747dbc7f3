// Follows plans with our own encoder, and reports what came of them.
#pragma once

#include "codec/encoder.h"
#include "sender/ahead_coder.h"
#include "sender/feedback.h"

namespace mvd {

class Coder {
 public:
  /// Throws Unsupported if the codec's module is not installed.
  explicit Coder(Codec codec);

  Codec codec() const { return codec_; }
  const EncoderCaps& caps() const { return module_.caps; }
  /// What the receiver allows. It takes effect with a keyframe, at the next instant.
  void allow_only(Profile profile, int level_idc) {
    profile_ = profile;
    level_idc_ = level_idc;
  }
  /// All pictures of an instant, whose plan has a quantiser. It gives them at once, unless the plan
  /// lets it hold some back.
  std::vector<CodedPicture> code(const std::shared_ptr<const Plan>& planned,
                                 const std::vector<ConstPicture>& pictures);
  /// Gives those that are held back.
  std::vector<CodedPicture> drain() { return ahead_.drain(); }
  bool holds_pictures() const { return ahead_.holds_pictures(); }

 private:
  /// An instant that the encoder may still refer to.
  struct Reference {
    int64_t last_time;  ///< Of its last picture.
    int64_t end;        ///< The pictures that had been coded with it.
  };

  /// The time of the last picture that is left. Empty if it takes a keyframe.
  std::optional<int64_t> forget(int64_t time, int pictures);
  EncoderSetup setup_for(const Plan& plan, const Quantiser& quantiser) const;
  int most_qp() const;
  /// True if the encoder had to start again, so that the next picture is a keyframe.
  bool start(const EncoderSetup& setup);
  /// Gives the bytes of all.
  int64_t encode(const std::vector<ConstPicture>& pictures, int qp,
                 const std::shared_ptr<const Plan>& planned, bool keyframe,
                 std::vector<CodedPicture>& out);

  Codec codec_;
  const EncoderModule& module_;
  Profile profile_ = Profile::kBest;
  int level_idc_ = 0;
  EncoderSetup setup_;
  std::unique_ptr<Encoder> encoder_;
  AheadCoder ahead_;
  Pool<PictureBuffer> decoded_;
  std::deque<Reference> references_;
  int64_t pictures_ = 0;
};

}  // namespace mvd
