// Holds what the receiver will make of each map against the truth, and corrects it.
#pragma once

#include "sender/plan.h"

namespace mvd {

class DepthChecker {
 public:
  /// Completes the notes of the maps in one picture of `plan`, unless that has been done.
  /// With no bitrate, corrections keep to a share of `picture_bytes`.
  void check(const Plan& plan, int picture, const ConstPicture& decoded, double picture_bytes,
             Workers& workers);

 private:
  struct Map {
    CodeBuffer truth;
    CodeBuffer decoded;
    CodeBuffer cleaned;
    int laxity = 0;  ///< How far strictness has had to give way to the bitrate.
  };

  static void check_map(const Plan& plan, int view, const std::vector<ConstPicture>& pictures,
                        double room, Map& map);

  std::array<Map, kMaxViews> maps_;
};

/// False where the receiver will have the maps exactly, or no notes are sent.
bool has_maps_to_check(const Plan& plan);
/// A bit for each view whose map lies in that picture, and has a note.
int noted_views(const Plan& plan, int picture);

}  // namespace mvd
