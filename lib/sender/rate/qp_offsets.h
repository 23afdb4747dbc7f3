// Where bits last: by how much a picture's QP differs from the steady one. Later pictures inherit a
// picture's quality, the more so the less of them is new. That share is the scene's *novelty*: a
// predicted instant's bits over a keyframe's, at one QP.
#pragma once

#include <cstdint>

namespace mvd {

constexpr int kCycle = 4;
constexpr double kUsualViewNovelty = 0.4;

/// Where things move, a keyframe is hardly finer than the finest of a cycle, or quality would leap
/// there and sink again. In a still scene it holds, and is worth much more.
double key_offset(double novelty);
/// One picture in a cycle is coded finely, for the others to copy.
int cycle_offset(double novelty, int64_t since_key);
/// The last instants before a keyframe have few `heirs`, and are worth less. That shows as a sag,
/// unless the scene is still.
double late_offset(double novelty, int64_t heirs);

/// Where views take turns: the bits of a later view over those of the first, in a keyframe.
double view_novelty(int pictures, double first_bits, double all_bits);
/// For a keyframe, beyond `key_offset`. Views that copy each other make it cheap, so that the scene
/// seems newer than it is.
double sharing_offset(int pictures, double view_novelty);
/// For each view after the first, which they all inherit from. In a keyframe they have heirs too.
int later_offset(int pictures, double view_novelty, bool keyframe);

}  // namespace mvd
