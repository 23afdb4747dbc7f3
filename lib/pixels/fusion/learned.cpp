#include "pixels/fusion/learned.h"

namespace mvd {

Learned::Learned(const StreamFormat& format, const Weights& weights)
    : Wiener(format, weights, Grade::kNetwork) {
  for (const ViewKind kind : kinds()) {
    Part& part = parts_[static_cast<int>(kind)];
    part.network = std::make_unique<Network>(kind, weights.noise,
                                             set().table(kind, "hidden", Network::table_size()));
    part.first_group = add_groups({kOutputTaps, part.network->output_unit()},
                                  set().table(kind, "output", size_t{4} * kOutputTaps));
  }
  finish(weights);
  for (Part& part : parts_) {
    if (part.network) part.network->set_output(group_values(part.first_group));
  }
}

void Learned::fuse_area(const Instant& instant, int view, int plane, const Area& area, Grade grade,
                        Bytes to) const {
  if (grade == Grade::kNetwork) {
    part_for(instant, view).network->fuse(instant, view, area, to);
  } else {
    Wiener::fuse_area(instant, view, plane, area, grade, to);
  }
}

}  // namespace mvd
