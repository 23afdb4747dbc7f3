#include "pixels/fusion/weights.h"

#include <array>

namespace mvd {

const char* name(Method method) {
  constexpr std::array kNames{"lanczos", "wiener", "paper", "wfip", "learned"};
  return kNames.at(static_cast<size_t>(method));
}

}  // namespace mvd
