// The sender after the encoder: fits eta on what the receiver will decode, and writes it and the
// picture tags into the access units.
#pragma once

#include <deque>
#include <map>

#include "format/access_unit.h"
#include "image/held.h"
#include "sender/chooser/relief.h"
#include "sender/depth_checker.h"
#include "sender/feedback.h"
#include "sender/fitter.h"

namespace mvd {

struct CodedUnit {
  /// For H.264 or H.265. `content` is what `read_access_unit` found in it.
  CodedUnit(PlannedPicture planned, std::span<const uint8_t> unit, const Framing& its_framing,
            const AccessUnitContent& content)
      : picture(std::move(planned)),
        size(unit.size()),
        entry(content.entry),
        intra(content.keyframe || content.intra),
        bytes(unit.begin(), unit.end()),
        framing(its_framing) {}
  /// For another codec, whose user carries the side data.
  CodedUnit(PlannedPicture planned, size_t coded_size, bool keyframe)
      : picture(std::move(planned)), size(coded_size), entry(keyframe), intra(keyframe) {}

  PlannedPicture picture;
  size_t size;
  bool entry;  ///< A receiver can join here.
  bool intra;
  std::vector<uint8_t> bytes;
  Framing framing;
};

struct MarkedUnit {
  uint64_t id;
  std::vector<uint8_t> bytes;      ///< With its side data and its tag.
  std::vector<uint8_t> side_data;  ///< Alone; often empty.
  bool rewritten;                  ///< False if the bytes are still the encoder's.
};

/// Since the start.
struct SenderCounts {
  std::shared_ptr<const Recipe> recipe;  ///< What the receiver holds; null at first.
  double prefilter = 0;
  Relief relief;
  uint64_t instants = 0;
  uint64_t measurements = 0;
  uint64_t bytes = 0;
  uint64_t side_bytes = 0;
  uint64_t depth_bytes = 0;  ///< Of `side_bytes`: holes and corrections.
  bool exact_holes = true;
  double psnr = 0;  ///< These two as `Fitter` gives them.
  double plain_psnr = 0;
};

/// An instant that is to be measured, or whose depth is to be checked, waits with all that follows
/// it until its pictures have been decoded.
class Marker {
 public:
  explicit Marker(int threads = 0) : workers_(Workers::shared(threads)) {}

  /// New settings take effect at a keyframe, which the Marker asks for.
  void configure(FitSettings settings);

  /// For each picture, in decoding order. Throws as `Fitter` does.
  void add(CodedUnit unit);
  /// False while no picture will be measured, so that the stream need not be decoded.
  bool needs_pictures() const;
  /// Whether `add_picture` would keep the picture of that id.
  bool awaits(uint64_t id) const;
  /// A picture as the receiver will decode it, in display order. Throws InvalidInput if it is not
  /// of the packed size.
  void add_picture(uint64_t id, const HeldPicture& picture);
  /// The same from our own encoder, in decoding order, after its unit.
  void add_reconstructed(const PlannedPicture& planned, const HeldPicture& picture);
  /// No more pictures will come for what waits. The next unit starts a new stream.
  void finish();
  /// The same, but what waits is dropped.
  void restart();

  /// The next unit, unless it must wait.
  std::optional<MarkedUnit> take();

  /// By how many instants the decoder delays the stream, as far as that shows now.
  int instants_held() const;
  const SenderCounts& counts() const { return counts_; }

 private:
  struct Waiting {
    CodedUnit unit;
    std::shared_ptr<Fitter> fitter;
    bool measures = false;
    bool awaits_pictures = false;
    std::vector<HeldPicture> pictures{};

    const Plan& plan() const { return *unit.picture.plan; }
    bool is_whole() const {
      return std::ssize(pictures) == (measures ? plan().arrangement.pictures : 1);
    }
  };

  void follow(const CodedUnit& unit);
  std::optional<Measurement> measure(const Waiting& waiting);
  std::vector<uint8_t> depth_notes_for(const Waiting& waiting, Report& report);
  PictureTag tag_for(const CodedUnit& unit);
  void count(const Waiting& waiting, bool measured, size_t bytes);

  std::shared_ptr<Workers> workers_;
  FitSettings settings_;
  bool asked_for_keyframe_ = false;
  std::shared_ptr<Fitter> fitter_;
  DepthChecker checker_;
  double picture_bytes_ = 0;  // Of late.
  bool checks_depth_ = false;
  std::optional<int64_t> left_to_decode_;  // Until the next keyframe; empty for all.
  std::deque<Waiting> fifo_;
  std::deque<std::pair<uint64_t, uint32_t>> checks_;  // The last of each recent instant.
  std::optional<uint64_t> newest_begun_;   // The instant whose first view has been reconstructed.
  std::map<uint64_t, HeldPicture> early_;  // Reconstructed before the first view of their instant.
  uint8_t serial_ = 0;
  SenderCounts counts_;
};

/// Throws InvalidInput unless a coded picture is of the size that was packed.
void check_coded_size(int width, int height, const Arrangement& packed);

}  // namespace mvd
