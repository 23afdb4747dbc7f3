// The whole receiver, around a decoder that the caller drives. The C++ API and the page hold one.
#pragma once

#include "pixels/depth/exporter.h"
#include "receiver/ledger.h"
#include "receiver/reader.h"
#include "receiver/restorer.h"

namespace mvd {

class Receiver {
 public:
  enum class Outcome : uint8_t { kNothing, kInstant, kOrdinary };

  explicit Receiver(int threads) : workers_(Workers::shared(threads)) {}

  /// For each access unit, in decoding order. The label's number is the id to decode it with. Null
  /// for a unit that is to be left out.
  std::shared_ptr<const Label> read(const AccessUnitContent& unit, std::optional<int64_t> time,
                                    bool after_loss);
  /// For each decoded picture, in display order. Throws InvalidInput for an id that is not waiting.
  Outcome add(uint64_t id, const ConstPicture& picture);
  /// The same for a picture whose samples stay elsewhere, as on a GPU. An instant then has
  /// `labels`, and nothing is restored here.
  Outcome add_unseen(uint64_t id, int width, int height);
  /// After a seek.
  void restart();

  Reader& reader() { return reader_; }
  Restorer& restorer() { return restorer_; }
  Workers& workers() const { return *workers_; }
  bool take_wish_for_keyframe();
  /// What the user should know, once; else empty.
  std::string take_warning();
  /// Of the last picture; it may be null.
  const Attachments* attachments() const { return attachments_.get(); }

  // The rest are of the last instant.
  std::optional<int64_t> time() const { return time_; }
  const Remarks& remarks() const { return remarks_; }
  /// After `add_unseen`: one for each of its pictures.
  const std::vector<std::shared_ptr<const Label>>& labels() const { return labels_; }
  /// After `add`. Throws InvalidInput before the first instant.
  const WarpedInstant& warped() const;
  const StreamFormat& format() const { return warped().recipe->format; }
  /// What `depth` gives for that view.
  DepthFormat depth_format(int view) const;
  /// Writes the map that was sent, or an estimate in its form, with no padding and the low byte
  /// first. `views` are the restored ones.
  DepthFormat depth(const ConstPicture& views, int view, int match_width,
                    std::vector<uint8_t>& storage);

 private:
  /// Null for a picture of an ordinary stream.
  std::shared_ptr<const Label> label_of(uint64_t id, int width, int height);
  void begin_instant(std::optional<int64_t> time, const void* attachments);

  std::shared_ptr<Workers> workers_;
  Reader reader_;
  Ledger ledger_;
  Restorer restorer_;
  DepthExporter exporter_;
  std::optional<WarpedInstant> warped_;
  std::vector<std::shared_ptr<const Label>> labels_;
  std::optional<int64_t> time_;
  std::optional<int64_t> picture_time_;
  Remarks remarks_;
  std::shared_ptr<const Attachments> attachments_;
};

}  // namespace mvd
