// A calibration file as named lists of numbers, whatever its syntax was.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "image/error.h"

namespace mvd {

struct Entry {
  std::string file;
  std::string key;  ///< As the file spells it. Nested names are joined by a dot.
  std::string value;
  std::string rows;  ///< Empty unless the file states a shape.
  std::string columns;
  std::string conflict;  ///< The file, if any, that gives the key again with another value.

  /// Throws InvalidInput unless there are as many finite numbers as one of `counts`.
  std::vector<double> numbers(const std::vector<size_t>& counts) const;
  /// Row by row. Throws as `numbers` does, or if the file states another shape.
  std::vector<double> matrix(int row_count, int column_count) const;
  /// As against a key with no value, or with parts that are not understood.
  bool is_empty_list() const;
  double number() const { return numbers({1})[0]; }

  template <class... Parts>
  [[noreturn]] void refuse(const Parts&... parts) const {
    throw InvalidInput(text(file, ": ", key, " ", parts...));
  }
};

/// Names for one thing. Case and punctuation do not count. Messages use the first.
using Spellings = std::vector<std::string>;

class Document {
 public:
  explicit Document(std::string name) : name_(std::move(name)) {}

  /// `key` may end in ".data", ".rows" or ".cols", which are parts of one entry.
  void add(const std::string& key, const std::string& value);
  /// Files another document's entry under `key`. Messages keep its own.
  void adopt(const std::string& key, const Entry& entry);
  /// Takes in the entries of another file.
  void merge(const Document& other);

  /// Null if there is none.
  const Entry* find(const Spellings& spellings) const;
  /// Throws InvalidInput if there is none.
  const Entry& at(const Spellings& spellings) const;

  const std::string& name() const { return name_; }
  /// Folded, in the order of the file.
  const std::vector<std::string>& keys() const { return keys_; }

 private:
  Entry& entry(const Entry& fresh);

  std::string name_;
  std::map<std::string, Entry> entries_;
  std::vector<std::string> keys_;
};

}  // namespace mvd
