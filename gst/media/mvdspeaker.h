#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdspeaker_class();

}  // namespace mvd::gst
