#include "image/dispatch.h"

#include <hwy/targets.h>

#include <cstdlib>
#include <string_view>

namespace mvd {

bool plain_kernels_forced() {
  static const bool forced = [] {
    const char* value = std::getenv("MVD_PLAIN_KERNELS");
    return value != nullptr && std::string_view(value) == "1";
  }();
  return forced;
}

const char* kernel_target() {
  const int64_t best = hwy::SupportedAndGeneratedTargets().front();
  return plain_kernels_forced() || best == HWY_SCALAR ? "plain" : hwy::TargetName(best);
}

}  // namespace mvd
