#include "receiver/recipe_keeper.h"

#include <utility>

#include "format/side_data.h"
#include "image/error.h"

namespace mvd {
namespace {

// Serials wrap. One that seems older than this is a new one, after a long gap.
constexpr int kLatestArrival = 32;

}  // namespace

void RecipeKeeper::complain(const char* reason) {
  complaint_is_new_ |= complaint_ != reason;
  complaint_ = reason;
}

std::string RecipeKeeper::take_complaint() {
  return std::exchange(complaint_is_new_, false) ? complaint_ : std::string();
}

bool RecipeKeeper::take(std::span<const uint8_t> payload, bool entry) {
  SideData data;
  try {
    data = read_side_data(payload);
  } catch (const InvalidInput& error) {
    ++counts_.damaged;
    complain(error.what());
    return false;
  } catch (const Unsupported&) {
    // A stream changes its version only at a keyframe. Elsewhere this is damage that the checksum
    // missed, which must not end a live stream.
    if (entry || !recipe_) throw;
    ++counts_.damaged;
    return false;
  }
  // An entry point's own message is always taken, since the sender may have started again. A format
  // on another picture is from one that was lost or is long past.
  if (!(entry && data.format)) {
    const bool same_format = recipe_ && data.format_tag == tag_of(recipe_->format);
    const int age = static_cast<uint8_t>(serial_ - data.serial);
    if (recipe_ && age < kLatestArrival) {
      ++(age == 0 && same_format ? counts_.repeated : counts_.stale);
      return false;
    }
    if (!data.format && !same_format) {
      ++counts_.stale;
      return false;
    }
  }
  const StreamFormat format = data.format ? *data.format : recipe_->format;
  try {
    recipe_ = std::make_shared<Recipe>(format, data.weights);
  } catch (const std::runtime_error& error) {
    recipe_ = std::make_shared<Recipe>(format, plain_weights(data.weights.noise));
    ++counts_.fallbacks;
    complain(text(error.what(), "; the views are only interpolated").c_str());
  }
  serial_ = data.serial;
  ++counts_.accepted;
  return data.format.has_value();
}

void RecipeKeeper::expect_size(int width, int height, bool just_come) {
  if (!recipe_) return;
  const Arrangement& packed = recipe_->arrangement;
  if (packed.width == width && packed.height == height) return;
  if (just_come) {
    ++counts_.damaged;
    complain(text("the side data is for pictures of ", packed.width, "x", packed.height,
                  ", but the stream's are ", width, "x", height, "; it cannot be shown")
                 .c_str());
  }
  forget();
}

void RecipeKeeper::follow(const AccessUnitContent& unit) {
  bool has_format = false;
  for (const auto& payload : unit.side_data)
    has_format |= take(payload, unit.keyframe || unit.entry);
  if (unit.keyframe && recipe_ && !has_format) ++counts_.missing;
}

}  // namespace mvd
