#include "camera/syntax.h"

#include <expat.h>
#include <yaml.h>

#include <algorithm>
#include <exception>
#include <memory>

#include "camera/characters.h"

namespace mvd {
namespace {

// Keys are joined as they nest, so these bound what a small file can grow to.
constexpr size_t kMaxDepth = 16;
constexpr size_t kMaxKeyLength = 256;
constexpr size_t kMaxAliasLength = 1024;
constexpr int kMaxAliases = 1024;
constexpr auto kNowhere = std::string_view::npos;

[[noreturn]] void refuse(const Document& document, size_t line, std::string_view problem) {
  throw InvalidInput(text(document.name(), ", line ", line, ": ", problem));
}

std::string joined(std::string_view outer, std::string_view inner) {
  std::string key(outer);
  if (!outer.empty() && !inner.empty()) key += '.';
  return key.append(inner.substr(0, kMaxKeyLength));
}

/// A mapping, sequence or XML element that is open.
struct Level {
  std::string key;
  std::string value;
};

class XmlReader {
 public:
  explicit XmlReader(Document& document) : document_(document) {}

  void read(std::string_view xml) {
    // The text is ASCII by now, whatever its declaration says.
    const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> owner(
        XML_ParserCreate("US-ASCII"), XML_ParserFree);
    if (!owner) throw std::bad_alloc();
    parser_ = owner.get();
    XML_SetUserData(parser_, this);
    XML_SetElementHandler(parser_, call<&XmlReader::open>, call<&XmlReader::close>);
    XML_SetCharacterDataHandler(parser_, call<&XmlReader::append>);
    if (XML_Parse(parser_, xml.data(), static_cast<int>(xml.size()), 1) == XML_STATUS_OK) return;
    if (failure_) std::rethrow_exception(failure_);
    refuse(document_, line(), XML_ErrorString(XML_GetErrorCode(parser_)));
  }

 private:
  template <auto method, class... Arguments>
  static void call(void* data, Arguments... arguments) {
    auto& self = *static_cast<XmlReader*>(data);
    if (self.failure_) return;
    try {
      (self.*method)(arguments...);
    } catch (...) {
      self.failure_ = std::current_exception();
      XML_StopParser(self.parser_, 0);
    }
  }

  size_t line() const {
#if XML_MAJOR_VERSION * 100 + XML_MINOR_VERSION >= 209
    return XML_GetCurrentLineNumber64(parser_);
#else
    return XML_GetCurrentLineNumber(parser_);
#endif
  }

  void open(const char* name, const char** /*attributes*/) {
    if (open_.size() == kMaxDepth) refuse(document_, line(), "nested too deeply");
    open_.push_back({open_.empty() ? "" : joined(open_.back().key, name), ""});
  }
  void append(const char* characters, int count) { open_.back().value.append(characters, count); }
  void close(const char* /*name*/) {
    document_.add(open_.back().key, open_.back().value);
    open_.pop_back();
  }

  Document& document_;
  XML_Parser parser_ = nullptr;
  std::vector<Level> open_;
  std::exception_ptr failure_;
};

/// OpenCV writes a directive that is not YAML, and reads "key:value" with no space.
std::string standard_yaml(std::string_view source) {
  std::string yaml;
  bool in_directive = false;
  for (size_t at = 0; at < source.size(); ++at) {
    const char c = source[at];
    if (c == '%' && (at == 0 || source[at - 1] == '\n')) in_directive = true;
    if (c == '\n') in_directive = false;
    if (in_directive) continue;
    yaml += c;
    const bool starts_value = at + 1 < source.size() && folded(source.substr(at + 1, 1)).empty();
    const bool ends_name = at > 0 && (source[at - 1] < '0' || source[at - 1] > '9');
    if (c == ':' && (starts_value ? source[at + 1] == '[' || source[at + 1] == '-' : ends_name)) {
      yaml += ' ';
    }
  }
  return yaml;
}

class YamlReader {
 public:
  YamlReader(Document& document, std::string_view source)
      : document_(document), yaml_(standard_yaml(source)) {
    if (yaml_parser_initialize(&parser_) == 0) throw std::bad_alloc();
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const yaml_char_t*>(yaml_.data()),
                                 yaml_.size());
  }
  YamlReader(const YamlReader&) = delete;
  YamlReader& operator=(const YamlReader&) = delete;
  ~YamlReader() {
    yaml_event_delete(&event_);
    yaml_parser_delete(&parser_);
  }

  void read() {
    while (next() != YAML_STREAM_END_EVENT) {
      if (event_.type == YAML_MAPPING_START_EVENT) node("", 0);
    }
  }

 private:
  yaml_event_type_t next() {
    yaml_event_delete(&event_);
    if (yaml_parser_parse(&parser_, &event_) == 0) {
      refuse(document_, parser_.problem_mark.line + 1,
             parser_.problem != nullptr ? parser_.problem : "not YAML");
    }
    return event_.type;
  }

  /// Reads the node that starts at the present event, and gives its scalars as one list.
  std::string node(const std::string& key, size_t depth) {
    if (depth == kMaxDepth) refuse(document_, event_.start_mark.line + 1, "nested too deeply");
    if (event_.type == YAML_ALIAS_EVENT) return aliased();
    const yaml_char_t* mark = event_.type == YAML_SCALAR_EVENT ? event_.data.scalar.anchor
                              : event_.type == YAML_SEQUENCE_START_EVENT
                                  ? event_.data.sequence_start.anchor
                                  : nullptr;
    const std::string anchor = mark != nullptr ? reinterpret_cast<const char*>(mark) : "";
    std::string value;
    if (event_.type == YAML_SCALAR_EVENT) {
      value.assign(reinterpret_cast<const char*>(event_.data.scalar.value),
                   event_.data.scalar.length);
    } else if (event_.type == YAML_SEQUENCE_START_EVENT) {
      value = sequence(key, depth);
    } else if (event_.type == YAML_MAPPING_START_EVENT) {
      mapping(key, depth);
    }
    if (!anchor.empty() && value.size() <= kMaxAliasLength) anchors_[anchor] = value;
    return value;
  }

  /// YAML splits "1,5" in two, and the comma may be a decimal one.
  bool follows_comma() const {
    const size_t start = std::min(event_.start_mark.index, yaml_.size());
    return start > 0 && yaml_[start - 1] == ',';
  }

  void mapping(const std::string& key, size_t depth) {
    std::optional<Level> last;
    while (next() != YAML_MAPPING_END_EVENT) {
      const bool may_be_decimals = last && follows_comma();
      const std::string name = node(key, depth + 1);
      next();
      const std::string value = node(joined(key, name), depth + 1);
      if (may_be_decimals && value.empty() && finite_number(name)) {
        last->value += "," + name;
        continue;
      }
      if (last) document_.add(last->key, last->value);
      last = Level{joined(key, name), value};
    }
    if (last) document_.add(last->key, last->value);
  }

  /// A mapping after a first number is named by it, which is how JSON holds keys that are numbers.
  std::string sequence(const std::string& key, size_t depth) {
    std::string value;
    for (int count = 0; next() != YAML_SEQUENCE_END_EVENT; ++count) {
      const bool is_named = count == 1 && event_.type == YAML_MAPPING_START_EVENT;
      const auto number = is_named ? finite_number(trimmed(value)) : std::nullopt;
      const std::string inner = number ? joined(key, text(*number)) : key;
      value += follows_comma() ? ',' : ' ';
      value += node(inner, depth + 1);
    }
    return value.empty() ? "[]" : value;
  }

  /// PyYAML writes an alias for a list that it meets again. Any other stays, as no number.
  std::string aliased() {
    const std::string name = reinterpret_cast<const char*>(event_.data.alias.anchor);
    const auto found = anchors_.find(name);
    if (++aliases_ > kMaxAliases) refuse(document_, event_.start_mark.line + 1, "too many aliases");
    return found != anchors_.end() ? found->second : "*" + name;
  }

  std::map<std::string, std::string> anchors_;
  int aliases_ = 0;
  Document& document_;
  const std::string yaml_;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
};

/// Gives the parts of each matrix one indent, for files in which an editor has mixed in tabs.
std::string evenly_indented(std::string_view source) {
  std::string even;
  for (const std::string_view line : split(source, "\n")) {
    const std::string key = folded(line.substr(0, line.find(':')));
    const bool is_part = key == "rows" || key == "cols" || key == "dt" || key == "data";
    even += is_part && line[0] == ' ' ? "        " + std::string(trimmed(line)) : std::string(line);
    even += '\n';
  }
  return even;
}

void read_yaml(Document& document, std::string_view source) {
  try {
    YamlReader(document, source).read();
  } catch (const InvalidInput& error) {
    document = Document(document.name());
    try {
      YamlReader(document, evenly_indented(source)).read();
    } catch (const InvalidInput&) {
      throw error;  // It has the line's true number.
    }
  }
}

bool starts_with_number(std::string_view line) {
  const auto words = number_words(line, false);
  return !words.empty() && (words[0].find_first_of("+-.0123456789") == 0 ||
                            folded(words[0]) == "nan" || folded(words[0]) == "inf");
}

void read_lines(Document& document, std::string_view source) {
  std::string section;
  Level open;
  int unnamed = 0;
  for (std::string_view line : split(source, "\n")) {
    line = trimmed(line.substr(0, line.find('#')));
    if (line.empty() || line.starts_with(';') || line.starts_with("//")) continue;
    if (starts_with_number(line)) {
      if (open.key.empty()) {
        document.add(text(kUnnamedRow, ++unnamed), std::string(line));
      } else {
        open.value.append("\n").append(line);
      }
      continue;
    }
    if (!open.key.empty()) document.add(open.key, open.value);
    open = {};
    if (line.starts_with('[')) {
      section = joined("", trimmed(line.substr(1, line.find(']') - 1)));
    } else {
      const size_t end = line.find_first_of(":=");
      open.key = joined(section, trimmed(line.substr(0, end)));
      if (end != kNowhere) open.value = line.substr(end + 1);
    }
  }
  if (!open.key.empty()) document.add(open.key, open.value);
}

/// KITTI's lines of "key: value" are YAML too, but only this reader takes lists and nesting.
bool is_yaml(std::string_view source) {
  if (source.starts_with('%') || source.starts_with('{') || source.starts_with("---")) return true;
  if (source.find(':') == kNowhere) return false;
  const auto lines = split(source, "\n");
  return std::any_of(lines.begin(), lines.end(), [](std::string_view line) {
    line = line.substr(0, line.find('#'));
    if (trimmed(line).starts_with("- ")) return true;
    const size_t colon = line.find_first_of(":=");
    if (colon == kNowhere || line[colon] != ':') return false;
    const std::string_view value = trimmed(line.substr(colon + 1));
    return value.starts_with('[') || value.starts_with('!') ||
           folded(line.substr(0, colon)) == "data";
  });
}

}  // namespace

Document parse_document(const std::string& name, std::string_view bytes) {
  Document document(name);
  const std::string ascii = to_ascii(bytes);
  const std::string_view content = trimmed(ascii);
  if (content.starts_with('<')) {
    XmlReader(document).read(content);
  } else if (is_yaml(content)) {
    read_yaml(document, ascii);
  } else {
    read_lines(document, content);
  }
  return document;
}

}  // namespace mvd
