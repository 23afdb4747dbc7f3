#include "pixels/fusion/weight_set.h"

#include <charconv>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <sstream>

#include "image/checksum.h"
#include "image/error.h"

extern const char mvd_built_in_set[];

namespace mvd {
namespace {

constexpr uintmax_t kLargestFile = 4 << 20;

bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

/// The text in lower-case ASCII, without comments. The rest of UTF-8 or UTF-16 can only be a
/// byte-order mark or the zero half of a character.
std::string plain_text(std::string_view content) {
  std::string plain;
  bool comment = false;
  for (const char c : content) {
    comment = c == '#' || (comment && c != '\n' && c != '\r');
    if (comment || c == 0 || (plain.empty() && (c & 0x80) != 0)) continue;
    plain += is_letter(c) ? static_cast<char>(c | 0x20) : c;
  }
  return plain;
}

std::shared_ptr<const WeightSet> load(const std::string& name) {
  const char* variable = std::getenv("MVD_WEIGHTS_PATH");
  std::istringstream folders(variable != nullptr ? variable : "");
  for (std::string folder; std::getline(folders, folder, ':');) {
    const auto path = std::filesystem::path(folder) / (name + ".weights");
    std::error_code failure;
    const uintmax_t size = std::filesystem::file_size(path, failure);
    if (failure) continue;
    try {
      if (size > kLargestFile) throw InvalidInput("it is larger than 4 MiB");
      std::ifstream file(path, std::ios::binary);
      return std::make_shared<WeightSet>(text(file.rdbuf()));
    } catch (const InvalidInput& error) {
      throw Unsupported(text("cannot use ", path, ": ", error.what()));
    }
  }
  throw Unsupported(text("the weight set \"", name, "\" is not installed; put ", name,
                         ".weights in a folder that MVD_WEIGHTS_PATH names"));
}

}  // namespace

bool is_set_name(std::string_view name) {
  return !name.empty() && name.size() <= 32 && std::all_of(name.begin(), name.end(), [](char c) {
    return is_letter(c) || (c >= '0' && c <= '9') || c == '-' || c == '_';
  });
}

WeightSet::WeightSet(std::string_view content) {
  std::istringstream words(plain_text(content));
  std::vector<int16_t>* numbers = nullptr;
  for (std::string word; words >> word;) {
    if (is_letter(word[0])) {
      if (tables_.contains(word)) throw InvalidInput(text("table ", word, " is there twice"));
      numbers = &tables_[word];
      continue;
    }
    int16_t value = 0;
    const auto [end, failure] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (numbers == nullptr || failure != std::errc() || end != word.data() + word.size()) {
      throw InvalidInput(text("\"", word.substr(0, 40), "\" is not a 16-bit number in a table"));
    }
    numbers->push_back(value);
  }
  std::vector<uint8_t> canonical;
  for (const auto& [table_name, values] : tables_) {
    canonical.insert(canonical.end(), table_name.begin(), table_name.end());
    for (const int16_t value : values) {
      canonical.insert(canonical.end(),
                       {static_cast<uint8_t>(value >> 8), static_cast<uint8_t>(value)});
    }
  }
  checksum_ = crc16(canonical);
}

std::shared_ptr<const WeightSet> WeightSet::find(const std::string& name) {
  if (name.empty() || name == kBuiltInSet) {
    static const auto built_in = std::make_shared<const WeightSet>(mvd_built_in_set);
    return built_in;
  }
  if (!is_set_name(name)) {
    throw InvalidInput(text("\"", name,
                            "\" cannot name a weight set; use up to 32 letters, "
                            "digits, '-' and '_'"));
  }
  static std::mutex mutex;
  static std::map<std::string, std::shared_ptr<const WeightSet>> loaded;
  const std::lock_guard lock(mutex);
  if (!loaded.contains(name)) loaded.emplace(name, load(name));
  return loaded.at(name);
}

std::shared_ptr<const WeightSet> WeightSet::find(const Weights& weights) {
  auto found = find(weights.set);
  if (!weights.set.empty() && found->checksum() != weights.set_check) {
    throw Unsupported(text("the weight set \"", weights.set, "\" here is not the sender's"));
  }
  return found;
}

std::span<const int16_t> WeightSet::table(ViewKind kind, std::string_view part,
                                          size_t count) const {
  constexpr std::array kKinds{"full", "rows", "columns", "chessboard", "quarter", "base", "small"};
  const std::string key = text(kKinds.at(static_cast<size_t>(kind)), ".", part);
  const auto found = tables_.find(key);
  if (found == tables_.end() || found->second.size() != count) {
    throw InvalidInput(text("the weight set needs a table ", key, " of ", count, " numbers"));
  }
  return found->second;
}

}  // namespace mvd
