// The scale on which a stream states its coding error.
#pragma once

namespace mvd {

constexpr int kMostNoise = 31;

/// The step of the noise scale for a root-mean-square coding error. Step 0 is lossless.
int noise_step(double rms_error);
/// The error that a step stands for, in sixteenths of a code.
int noise_q4(int step);

}  // namespace mvd
