// The receiver's memory of the side data: which recipe each access unit is to be restored with.
#pragma once

#include "format/access_unit.h"
#include "pixels/fusion/recipe.h"

namespace mvd {

class RecipeKeeper {
 public:
  struct Counts {
    uint64_t accepted = 0;
    uint64_t damaged = 0;    ///< A wrong checksum, or content past a limit.
    uint64_t stale = 0;      ///< Older than what is held, or for another format.
    uint64_t repeated = 0;   ///< The same message again.
    uint64_t missing = 0;    ///< Keyframes that came with none that could be used.
    uint64_t fallbacks = 0;  ///< Weights that could not be used, and gave way to interpolation.
  };

  /// Takes in a unit's side data, in decoding order. Throws Unsupported for a later format version.
  void follow(const AccessUnitContent& unit);

  /// Null until a format has come.
  const std::shared_ptr<const Recipe>& recipe() const { return recipe_; }
  const Counts& counts() const { return counts_; }
  /// Why side data was last refused, once for each new reason; else empty.
  std::string take_complaint();
  /// Forgets a format that is for pictures of another size. If it has `just_come`, it is wrong, and
  /// not merely old.
  void expect_size(int width, int height, bool just_come);
  /// After a seek, or for a new stream.
  void forget() { recipe_.reset(); }

 private:
  bool take(std::span<const uint8_t> payload, bool entry);
  void complain(const char* reason);

  std::shared_ptr<const Recipe> recipe_;
  uint8_t serial_ = 0;
  Counts counts_;
  std::string complaint_;
  bool complaint_is_new_ = false;
};

}  // namespace mvd
