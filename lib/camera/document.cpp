#include "camera/document.h"

#include <algorithm>

#include "camera/characters.h"

namespace mvd {
namespace {

constexpr size_t kQuotedLength = 40;

std::string alternatives(const std::vector<size_t>& counts) {
  std::string list;
  for (size_t k = 0; k < counts.size(); ++k) {
    list += text(k == 0 ? "" : k + 1 == counts.size() ? " or " : ", ", counts[k]);
  }
  return list;
}

bool all_finite(const std::vector<std::string_view>& words) {
  return std::all_of(words.begin(), words.end(), finite_number);
}

void set_once(Entry& entry, std::string Entry::*part, const std::string& value,
              const std::string& file) {
  if ((entry.*part).empty()) {
    entry.*part = value;
  } else if (!value.empty() && number_words(entry.*part, false) != number_words(value, false)) {
    entry.conflict = file;
  }
}

}  // namespace

std::vector<double> Entry::numbers(const std::vector<size_t>& counts) const {
  if (conflict == file) refuse("is given twice, with different values; remove one");
  if (!conflict.empty()) refuse("has another value in ", conflict, "; remove one");
  const auto fits = [&counts](size_t count) {
    return std::find(counts.begin(), counts.end(), count) != counts.end();
  };
  // A comma is a decimal one if every word is then a number, unless only the other reading fits.
  auto words = number_words(value, true);
  const auto separated = number_words(value, false);
  if (!all_finite(words) || (words.size() == 1 && !fits(1) && fits(separated.size()))) {
    words = separated;
  }
  std::vector<double> found;
  for (const std::string_view word : words) {
    const auto parsed = finite_number(word);
    if (!parsed) refuse("holds '", word.substr(0, kQuotedLength), "', which is no finite number");
    found.push_back(*parsed);
  }
  if (!fits(found.size())) {
    refuse("has ", found.size(), " numbers; it must have ", alternatives(counts));
  }
  if (!rows.empty() && !columns.empty() &&
      finite_number(rows).value_or(0) * finite_number(columns).value_or(0) != found.size()) {
    refuse("is said to be ", rows, "x", columns, ", but has ", found.size(), " numbers");
  }
  return found;
}

std::vector<double> Entry::matrix(int row_count, int column_count) const {
  if (!rows.empty() && finite_number(rows) != row_count) {
    refuse("is ", rows, "x", columns, "; it must be ", row_count, "x", column_count);
  }
  return numbers({static_cast<size_t>(row_count * column_count)});
}

bool Entry::is_empty_list() const {
  return conflict.empty() && number_words(value, false).empty() &&
         (value.starts_with('[') || finite_number(rows) == 0 || finite_number(columns) == 0);
}

Entry& Document::entry(const Entry& fresh) {
  const auto [place, is_new] = entries_.try_emplace(folded(fresh.key), fresh);
  if (is_new) keys_.push_back(place->first);
  return place->second;
}

void Document::add(const std::string& key, const std::string& value) {
  const size_t dot = key.rfind('.');
  const std::string last = dot == std::string::npos ? "" : folded(key.substr(dot));
  const bool is_part = last == "data" || last == "rows" || last == "cols";
  Entry fresh;
  fresh.file = name_;
  fresh.key = is_part ? key.substr(0, dot) : key;
  const auto part = last == "rows"   ? &Entry::rows
                    : last == "cols" ? &Entry::columns
                                     : &Entry::value;
  set_once(entry(fresh), part, std::string(trimmed(value)), name_);
}

void Document::adopt(const std::string& key, const Entry& entry) {
  if (entries_.emplace(folded(key), entry).second) keys_.push_back(folded(key));
}

void Document::merge(const Document& other) {
  name_ += " and " + other.name_;
  for (const std::string& key : other.keys_) {
    const Entry& theirs = other.entries_.at(key);
    set_once(entry(theirs), &Entry::value, theirs.value, theirs.file);
  }
}

const Entry* Document::find(const Spellings& spellings) const {
  for (const std::string& spelling : spellings) {
    const auto place = entries_.find(folded(spelling));
    if (place != entries_.end()) return &place->second;
  }
  return nullptr;
}

const Entry& Document::at(const Spellings& spellings) const {
  if (const Entry* found = find(spellings)) return *found;
  throw InvalidInput(text(name_, ": the key ", spellings.front(), " is missing"));
}

}  // namespace mvd
