// The properties of etaextract that say how weights are fitted.
#pragma once

#include "common/properties.h"
#include "sender/fitter.h"

namespace mvd::gst {

Specs fit_properties();
Method method_of(const Properties& properties);
/// Throws InvalidInput if `eta` is not a list of numbers.
FitSettings fit_settings(const Properties& properties);

}  // namespace mvd::gst
