// The methods that `Fusion::create` chooses from.
#pragma once

#include "fusion/fusion.h"

namespace mvd {

std::unique_ptr<Fusion> make_wiener(const StreamFormat& format, const Weights& weights);
std::unique_ptr<Fusion> make_paper(const StreamFormat& format, const Weights& weights);
std::unique_ptr<Fusion> make_wfip(const StreamFormat& format, const Weights& weights);
std::unique_ptr<Fusion> make_learned(const StreamFormat& format, const Weights& weights);

}  // namespace mvd
