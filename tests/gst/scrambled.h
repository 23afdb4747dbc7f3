// Damage for the property tests of parsers.
#pragma once

#include <random>
#include <string>

namespace mvd::test {

/// With a few runs of it left out, repeated or replaced.
inline std::string scrambled(std::string words, std::mt19937& random) {
  for (unsigned edits = 1 + random() % 3; edits > 0 && words.size() > 8; --edits) {
    const size_t at = random() % words.size();
    const size_t length = 1 + random() % 6;
    const unsigned kind = random() % 3;
    if (kind == 0) words.erase(at, length);
    if (kind == 1) words.insert(at, words.substr(random() % words.size(), length));
    if (kind == 2) words[at] = static_cast<char>(1 + random() % 255);
  }
  return words;
}

}  // namespace mvd::test
