// The notes of a picture's depth maps, and the SEI messages that carry them.
#pragma once

#include "codec/nal.h"
#include "pixels/depth/note.h"

namespace mvd {

/// Of the views whose bits are set in `view_mask`, and that have one.
std::vector<uint8_t> write_depth_notes(const DepthNotes& notes, int view_mask);
/// Adds to `notes`. Throws InvalidInput, and adds none, for bytes that are past a limit.
void read_depth_notes(std::span<const uint8_t> bytes, DepthNotes& notes);

/// Cuts the bytes into messages that are each within the limit of size. `digest` is that of the
/// picture's slices.
std::vector<SeiMessage> depth_messages(std::span<const uint8_t> bytes, uint32_t digest);

/// Puts the bytes together again from the messages of an access unit.
class DepthMessageJoiner {
 public:
  /// For each payload of user data, in order. It passes over those that are not its own.
  void add(std::span<const uint8_t> payload);
  bool has_any() const { return next_ > 0; }
  /// Empty unless all came whole, and were written for the slices of that digest.
  std::vector<uint8_t> take(uint32_t digest);

 private:
  std::vector<uint8_t> bytes_;
  int next_ = 0;
  int count_ = 0;
  uint32_t digest_ = 0;
};

}  // namespace mvd
