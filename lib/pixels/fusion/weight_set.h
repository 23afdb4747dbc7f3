// Trained numbers that both ends have, so that the stream need carry only changes to them.
#pragma once

#include <map>
#include <memory>
#include <span>
#include <string_view>

#include "pixels/fusion/weights.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {

/// The name of the set that is compiled in. Its numbers never change.
constexpr std::string_view kBuiltInSet = "mvd1";

/// True for 1 to 32 letters, digits, '-' and '_'.
bool is_set_name(std::string_view name);

class WeightSet {
 public:
  /// Reads tables, each a name followed by whole numbers; '#' starts a comment. Throws
  /// InvalidInput.
  explicit WeightSet(std::string_view content);

  /// The built-in set for an empty name or kBuiltInSet; else NAME.weights from a folder in
  /// MVD_WEIGHTS_PATH. Throws Unsupported if there is none.
  static std::shared_ptr<const WeightSet> find(const std::string& name);
  /// The set that `weights` refer to. Throws Unsupported if it is absent or has other numbers.
  static std::shared_ptr<const WeightSet> find(const Weights& weights);

  /// Throws InvalidInput unless the table is there, with `count` numbers.
  std::span<const int16_t> table(ViewKind kind, std::string_view part, size_t count) const;
  /// Depends on the names and numbers alone, not on how the file was saved.
  uint16_t checksum() const { return checksum_; }

 private:
  std::map<std::string, std::vector<int16_t>> tables_;
  uint16_t checksum_ = 0;
};

}  // namespace mvd
