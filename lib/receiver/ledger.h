// The labels of the pictures that are in a decoder which cannot carry them itself.
#pragma once

#include <deque>

#include "receiver/label.h"

namespace mvd {

class Ledger {
 public:
  /// In decoding order. `stamp` is what the decoder does carry, such as a timestamp.
  void add(std::optional<int64_t> stamp, std::shared_ptr<const Label> label);
  /// In display order: the label of the nearest stamp, since some decoders round them. Null if
  /// none is left.
  std::shared_ptr<const Label> take(std::optional<int64_t> stamp);
  /// Null, with nothing taken, unless a label has that very stamp.
  std::shared_ptr<const Label> take_exactly(int64_t stamp);

 private:
  struct Entry {
    std::optional<int64_t> stamp;
    std::shared_ptr<const Label> label;
  };
  using Entries = std::deque<Entry>;

  Entries::iterator nearest(int64_t stamp);
  Entries::iterator next_in_turn();

  Entries entries_;
  std::shared_ptr<const Label> last_;
};

}  // namespace mvd
