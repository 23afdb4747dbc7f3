// The Coder's part for `look-ahead`: it keeps the plans of the pictures that the encoder holds.
#pragma once

#include <deque>
#include <map>

#include "image/pool.h"
#include "sender/coded_picture.h"

namespace mvd {

class AheadCoder {
 public:
  explicit AheadCoder(const EncoderModule& module) : module_(module) {}

  /// Takes all pictures of an instant, and gives those that are ready, in decoding order.
  std::vector<CodedPicture> code(const std::shared_ptr<const Plan>& plan,
                                 const std::vector<ConstPicture>& pictures,
                                 const EncoderSetup& setup);
  /// Gives all that is held. The next picture is a keyframe.
  std::vector<CodedPicture> drain();
  bool holds_pictures() const { return !held_.empty(); }

 private:
  struct Held {
    PlannedPicture planned;
    bool keyframe;
    const char* why_keyframe;
  };
  /// An instant of which only some pictures have come out.
  struct Begun {
    std::array<HeldPicture, kMaxViews> decoded{};
    int pictures = 0;
    int64_t bytes = 0;
    double quality = 0;
    bool keyframe = false;
  };

  AheadEncoder::Kind kind_of(int index) const;
  CodedPicture take(AheadEncoder::Unit unit);
  void report(const CodedPicture& picture, double quality);

  const EncoderModule& module_;
  std::unique_ptr<AheadEncoder> encoder_;
  EncoderSetup setup_;
  int held_instants_ = 0;
  std::optional<int> qp_;
  int64_t pictures_ = 0;
  int64_t since_key_ = 0;
  std::map<int64_t, Held> held_;
  std::map<uint64_t, Begun> begun_;
  std::deque<int64_t> decoding_times_;
  Pool<PictureBuffer> decoded_;
};

}  // namespace mvd
