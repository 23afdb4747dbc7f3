#include "app/options.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <utility>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

struct Value {
  explicit Value(GType type) { g_value_init(&held, type); }
  Value(const Value&) = delete;
  Value& operator=(const Value&) = delete;
  ~Value() { g_value_unset(&held); }

  GValue held = G_VALUE_INIT;
};

bool is_option(const GParamSpec* spec) {
  return spec != nullptr && (spec->flags & G_PARAM_WRITABLE) != 0 &&
         g_str_has_prefix(g_type_name(spec->owner_type), "GstMvd") &&
         !g_str_equal(spec->name, "uri");
}

std::string what_it_takes(GParamSpec* spec) {
  if (G_IS_PARAM_SPEC_INT(spec))
    return text("a whole number from ", G_PARAM_SPEC_INT(spec)->minimum, " to ",
                G_PARAM_SPEC_INT(spec)->maximum, " (", g_param_spec_get_blurb(spec), ")");
  if (G_IS_PARAM_SPEC_DOUBLE(spec))
    return text("a number from ", G_PARAM_SPEC_DOUBLE(spec)->minimum, " to ",
                G_PARAM_SPEC_DOUBLE(spec)->maximum);
  if (G_IS_PARAM_SPEC_BOOLEAN(spec)) return "true or false";
  if (!G_IS_PARAM_SPEC_ENUM(spec)) return lower_case(g_param_spec_get_blurb(spec));
  std::string nicks;
  const GEnumClass* kind = G_PARAM_SPEC_ENUM(spec)->enum_class;
  for (const GEnumValue& each : std::span(kind->values, kind->n_values))
    nicks += text(nicks.empty() ? "one of " : ", ", each.value_nick);
  return nicks;
}

size_t edits_between(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t k = 1; k < row.size(); ++k) {
      const size_t best =
          std::min({row[k] + 1, row[k - 1] + 1, diagonal + (letter == b[k - 1] ? 0 : 1)});
      diagonal = std::exchange(row[k], best);
    }
  }
  return row.back();
}

std::string json_string(const char* words) {
  std::string quoted = "\"";
  const Chars valid(g_utf8_make_valid(words != nullptr ? words : "", -1));
  for (const char letter : std::string_view(valid.get())) {
    const bool is_plain = static_cast<uint8_t>(letter) >= ' ' && letter != '"' && letter != '\\';
    quoted += is_plain ? std::string(1, letter)
                       : text("\\u", std::hex, std::setfill('0'), std::setw(4), int{letter});
  }
  return quoted + '"';
}

/// Empty for any other kind.
std::string json_of(const GValue* value) {
  if (G_VALUE_HOLDS_STRING(value)) return json_string(g_value_get_string(value));
  if (G_VALUE_HOLDS_BOOLEAN(value)) return g_value_get_boolean(value) != FALSE ? "true" : "false";
  Value real(G_TYPE_DOUBLE);
  if (g_value_transform(value, &real.held) == FALSE) return {};
  const double number = g_value_get_double(&real.held);
  return std::isfinite(number) ? text(std::setprecision(15), number) : "null";
}

}  // namespace

Option Option::of(const std::string& given) {
  const auto parts = match(R"(^\s*([\w-]+)\s*=(.*)\z)", given);
  // What lacks a name may be a secret.
  if (parts.empty()) throw InvalidInput("an option must be written as name=value");
  return {lower_case(replaced("_", "-", parts[1])), parts[2]};
}

bool Option::apply_to(gpointer object) const {
  GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(object), name.c_str());
  if (!is_option(spec)) return false;
  Value parsed(spec->value_type);
  const std::string plain = replaced(R"(^\s+|\s+$)", "", value);
  if (spec->value_type == G_TYPE_STRING) {
    g_value_set_string(&parsed.held, value.c_str());
  } else if (spec->value_type == GST_TYPE_ELEMENT) {
    Trouble trouble;
    GstElement* made = gst_parse_bin_from_description_full(
        value.c_str(), TRUE, nullptr,
        static_cast<GstParseFlags>(GST_PARSE_FLAG_NO_SINGLE_ELEMENT_BINS |
                                   GST_PARSE_FLAG_FATAL_ERRORS),
        trouble.out());
    if (made == nullptr) throw InvalidInput(text(name, " is '", value, "': ", trouble.message()));
    g_value_take_object(&parsed.held, keep(made).release());
  } else if (plain.empty() ||
             gst_value_deserialize(&parsed.held, lower_case(plain).c_str()) == FALSE ||
             g_param_value_validate(spec, &parsed.held) != FALSE) {
    throw InvalidInput(text(name, " is '", value, "'; it takes ", what_it_takes(spec)));
  }
  g_object_set_property(G_OBJECT(object), name.c_str(), &parsed.held);
  return true;
}

bool Option::flag() const {
  Value parsed(G_TYPE_BOOLEAN);
  if (gst_value_deserialize(&parsed.held, replaced(R"(\s)", "", value).c_str()) == FALSE)
    throw InvalidInput(text(name, " is '", value, "'; it takes true or false"));
  return g_value_get_boolean(&parsed.held) != FALSE;
}

std::vector<double> Option::numbers(double least, double most) const {
  std::vector<double> all;
  const std::string plain = replaced(R"(\s)", "", value);
  for (const char* next = plain.c_str();; ++next) {
    char* end = nullptr;
    double number = g_ascii_strtod(next, &end);
    const bool is_empty = end == next;
    if (*end == '/') number /= g_ascii_strtod(end + 1, &end);
    if (is_empty || (*end != ',' && *end != 0) || !(number >= least && number <= most))
      throw InvalidInput(
          text(name, " is '", value, "'; a number there must be from ", least, " to ", most));
    all.push_back(number);
    if (*(next = end) == 0) return all;
  }
}

double Option::number(double least, double most) const {
  const std::vector<double> all = numbers(least, most);
  if (all.size() > 1) throw InvalidInput(text(name, " is '", value, "'; it takes one number"));
  return all[0];
}

void Option::refuse(const std::vector<GstElement*>& elements,
                    std::vector<std::string> others) const {
  constexpr size_t kMostEdits = 2;
  for (GstElement* element : elements) {
    guint count = 0;
    const std::unique_ptr<GParamSpec*, Calls<g_free>> specs(
        g_object_class_list_properties(G_OBJECT_GET_CLASS(element), &count));
    for (const GParamSpec* spec : std::span(specs.get(), count)) {
      if (is_option(spec)) others.emplace_back(spec->name);
    }
  }
  const auto distance = [this](const std::string& other) { return edits_between(name, other); };
  const std::string nearest = *std::ranges::min_element(others, {}, distance);
  throw InvalidInput(text("there is no option '", name, "'",
                          distance(nearest) <= kMostEdits ? text("; is it '", nearest, "'?") : ""));
}

std::string json_fields_of(const GstStructure* fields) {
  std::string json;
  for (int k = 0; k < gst_structure_n_fields(fields); ++k) {
    const char* name = gst_structure_nth_field_name(fields, k);
    const std::string value = json_of(gst_structure_get_value(fields, name));
    if (!value.empty()) json += text(json.empty() ? "" : ",", json_string(name), ":", value);
  }
  return json;
}

}  // namespace mvd::gst
