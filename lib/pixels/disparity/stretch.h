// Brings rows of matches, or of a field, to the cells of a larger view. Each cell takes the entry
// that holds its centre.
#pragma once

#include "pixels/disparity/field.h"
#include "pixels/disparity/matcher.h"
#include "pixels/sampling/format.h"

namespace mvd {

/// `from` is of the view halved `level` times, and `way` is the sign of its shifts. `to` is of the
/// right size.
void fill_from_matches(const Matches& from, int level, int way, const Field& to, Workers& workers);

/// `from` is of the view at `scale`. `to` is of the right size.
void enlarge_field(const Field& from, Scale scale, Field& to, Workers& workers);

}  // namespace mvd
