#include "sender/fit_properties.h"

#include <cmath>

#include "image/error.h"

namespace mvd::gst {
namespace {

std::vector<float> parse_eta(const std::string& list) {
  constexpr const char* kSeparators = ",; \t\r\n";
  std::vector<float> numbers;
  for (size_t at = list.find_first_not_of(kSeparators); at != std::string::npos;) {
    const size_t end = list.find_first_of(kSeparators, at);
    const std::string word = list.substr(at, end - at);
    char* rest = nullptr;
    const double number = g_ascii_strtod(word.c_str(), &rest);
    if (*rest != 0 || !std::isfinite(number)) {
      throw InvalidInput(text("eta holds \"", word, "\"; it must be numbers with commas between"));
    }
    numbers.push_back(static_cast<float>(number));
    at = list.find_first_not_of(kSeparators, end);
  }
  return numbers;
}

}  // namespace

Specs fit_properties() {
  return {
      enum_spec("fusion", "How the receiver restores the views",
                {{"lanczos", "Interpolation, with no use of other views"},
                 {"wiener", "Classed filters over the view and its neighbours"},
                 {"paper", "Directional data fusion, as published; for layout=rows"},
                 {"wfip", "Weighted fusion of inter-view predictions; for layout=mixed"},
                 {"learned", "A small network: fewest bits, and more work"}},
                static_cast<int>(Method::kWiener)),
      enum_spec("eta-mode", "When the weights are fitted and sent",
                {{"adaptive", "Whenever new ones pay for their bytes"},
                 {"every-frame", "For every instant"},
                 {"first-frame", "Once"},
                 {"fixed", "Never, so nothing is decoded here: built-in weights, or eta"}}),
      text_spec("eta", "With eta-mode=fixed: the weights, with commas between, as in stats"),
      text_spec("weight-set", "The name of trained weights in MVD_WEIGHTS_PATH; unset is built-in"),
      flag_spec("wfip-blocks", "With fusion=wfip: choose by block, rather than weigh 0.6 to 0.4",
                true),
      flag_spec("wfip-compensation", "With fusion=wfip: compensate the prediction error", true),
  };
}

Method method_of(const Properties& properties) {
  return static_cast<Method>(properties.integer("fusion"));
}

FitSettings fit_settings(const Properties& properties) {
  return {method_of(properties),           static_cast<EtaMode>(properties.integer("eta-mode")),
          properties.string("weight-set"), parse_eta(properties.string("eta")),
          properties.flag("wfip-blocks"),  properties.flag("wfip-compensation")};
}

}  // namespace mvd::gst
