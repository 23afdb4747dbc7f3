#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsynth_class();

}  // namespace mvd::gst
