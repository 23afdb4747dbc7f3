// Nothing reads floating-point flags, and GCC vectorises no loop that clamps while they count.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-trapping-math")
#endif

#include "pixels/depth/units.h"

#include <cmath>

#include "pixels/depth/kernels.h"

namespace mvd {
namespace {

constexpr float kMostCode = 65535;

/// Of the distance, for each code of the logarithmic law: ln(65535) / 65534.
constexpr double kLogStep = 0.00016923;

/// Between millimetres and the codes of the logarithmic law.
struct LogTables {
  LogTables() {
    // Products alone give the same table on every machine, which exp() need not.
    constexpr double kRatio = 1.00016924;
    double exact = 1;
    int value = 1;
    for (int code = 65535; code > 0; --code, exact *= kRatio) {
      values[code] = static_cast<uint16_t>(std::min(std::floor(exact + 0.5), 65535.0));
      for (; value <= 65535 && (code == 1 || value < exact * (1 + kLogStep / 2)); ++value)
        codes[value] = code;
    }
  }

  std::array<uint16_t, 65536> values{};
  std::array<uint16_t, 65536> codes{};
};

const LogTables& log_tables() {
  static const LogTables tables;
  return tables;
}

float pixel_millimetres(const StreamFormat& format) {
  const float focal_length = format.camera.focal_length_px;
  return (focal_length > 0 ? focal_length : format.width) * baseline_of(format);
}

int rounded(float value, float least, float most) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround is not vectorised.
  return static_cast<int>(std::min(std::max(value, least), most) + 0.5F);
}

template <class Convert>
void read_samples(DepthSamples type, const uint8_t* from, uint16_t* to, int count, int other_hole,
                  Convert convert) {
  const auto each = [&](auto value_at) {
    for (int x = 0; x < count; ++x) {
      const int value = value_at(x);
      const int code = convert(static_cast<float>(value));
      to[x] = value == 0 || value == other_hole ? 0 : code;
    }
  };
  if (type == DepthSamples::kGray8) return each([=](int x) { return from[x]; });
  if (type == DepthSamples::kGray16Little) {
    return each([=](int x) { return from[2 * x] | from[2 * x + 1] << 8; });
  }
  each([=](int x) { return from[2 * x] << 8 | from[2 * x + 1]; });
}

template <class Convert>
void write_words(DepthSamples type, const uint16_t* from, uint8_t* to, int count, Convert convert) {
  const int first = type == DepthSamples::kGray16Little ? 0 : 8;
  for (int x = 0; x < count; ++x) {
    const int known = convert(static_cast<float>(from[x]));
    const int value = from[x] == 0 ? 0 : known;
    to[2 * x] = value >> first;
    to[2 * x + 1] = value >> (8 - first);
  }
}

}  // namespace

DepthScale::DepthScale(const StreamFormat& format)
    : units_(format.depth.units),
      samples_(format.depth.samples),
      is_corrected_(format.depth.apart),
      pixel_millimetres_(pixel_millimetres(format)) {
  const DepthFormat& depth = format.depth;
  const bool exact = depth.fine_bits == kExactFineBits;
  if (samples_ == DepthSamples::kGray8) {
    gain_ = kLevel;
    bias_ = kLevel / 2.0F;
    most_value_ = 255;
  }
  if (units_ == DepthUnits::kDisparity) {
    if (samples_ != DepthSamples::kGray8 && !exact && !depth.apart) {
      gain_ = std::max(1.0F, kMostCode * depth.disparity_scale * 2 / format.width);
    }
    pixels_per_code_ = depth.disparity_scale / gain_;
    pixels_at_zero_ = -bias_ * pixels_per_code_;
    return;
  }
  const float span = 1 / depth.z_near_mm - 1 / depth.z_far_mm;
  if (units_ == DepthUnits::kMpeg) {
    pixels_per_code_ = pixel_millimetres_ * span / (most_value_ * gain_);
    pixels_at_zero_ = pixel_millimetres_ / depth.z_far_mm - bias_ * pixels_per_code_;
    return;
  }
  law_ = exact ? Law::kReversed : depth.apart ? Law::kLogarithmic : Law::kInverse;
  least_value_ = std::min(depth.z_near_mm, kMostCode);
  most_value_ = std::min(depth.z_far_mm, kMostCode);
  gain_ = (kMostCode - 1) / span;
  bias_ = 1 - gain_ / depth.z_far_mm;
  pixels_per_code_ = pixel_millimetres_ / gain_;
  pixels_at_zero_ = -bias_ * pixels_per_code_;
}

int DepthScale::surface_step() const {
  constexpr int kMillimetres = 40;
  constexpr int kLevels = 3;
  if (samples_ == DepthSamples::kGray8) return kLevels * kLevel;
  if (law_ == Law::kReversed) return kMillimetres;
  if (law_ == Law::kLogarithmic) return kLevels * usual_step();
  return rounded(1 / pixels_per_code_, 2, kLevels * kLevel);  // One pixel of disparity.
}

int DepthScale::usual_step() const {
  constexpr double kShareOfDistance = 0.009;
  if (law_ == Law::kLogarithmic) return static_cast<int>(kShareOfDistance / kLogStep);
  if (samples_ == DepthSamples::kGray8 || units_ == DepthUnits::kMpeg) return kLevel;
  return rounded(0.25F / pixels_per_code_, 1, kLevel);  // A quarter of a pixel of disparity.
}

bool DepthScale::are_within(int a, int b, double bound) const {
  const auto size = [&](int code) -> double {
    if (law_ == Law::kLogarithmic) return log_tables().values[code];
    if (samples_ == DepthSamples::kGray8) code = code / kLevel * kLevel + kLevel / 2;
    return double{pixels_per_code_} * code + pixels_at_zero_;
  };
  // A distance may have moved by half a code on becoming one.
  const double most = std::max(1 + bound - kLogStep, 1.0);
  const double first = size(a);
  const double second = size(b);
  return std::max(first, second) <= most * std::min(first, second);
}

DepthScale::Leeway DepthScale::leeway(double bound) const {
  if (law_ == Law::kLogarithmic) return {std::log1p(bound) / kLogStep, 0};
  return {bound * pixels_at_zero_ / pixels_per_code_, bound};
}

void DepthScale::encode(const uint8_t* samples, uint16_t* codes, int count) const {
  // Some cameras give the largest distance where they have measured none. Exact maps keep that,
  // if their range has room for it.
  const bool keeps_all =
      law_ == Law::kLinear || (law_ == Law::kReversed && most_value_ == kMostCode);
  const int other_hole = keeps_all ? 0 : UINT16_MAX;
  const auto each = [&](auto convert) {
    read_samples(samples_, samples, codes, count, other_hole, convert);
  };
  const float gain = gain_;
  const float bias = bias_;
  const float least = least_value_;
  const float most = most_value_;
  if (law_ == Law::kLinear) {
    each([=](float value) { return rounded(gain * value + bias, 1, kMostCode); });
  } else if (law_ == Law::kInverse) {
    each([=](float value) { return rounded(gain / std::max(value, 1.0F) + bias, 1, kMostCode); });
  } else if (law_ == Law::kLogarithmic) {
    const uint16_t* table = log_tables().codes.data();
    each([=](float value) { return table[rounded(value, least, most)]; });
  } else {
    each([=](float value) { return 65536 - rounded(value, least, most); });
  }
}

void DepthScale::decode(const uint16_t* codes, uint8_t* samples, int count) const {
  const auto each = [&](auto convert) { write_words(samples_, codes, samples, count, convert); };
  const float gain = gain_;
  const float bias = bias_;
  const float least = least_value_;
  const float most = most_value_;
  if (samples_ == DepthSamples::kGray8) {
    for (int x = 0; x < count; ++x) samples[x] = codes[x] == 0 ? 0 : std::max(codes[x] / kLevel, 1);
  } else if (law_ == Law::kLinear) {
    each([=](float code) { return rounded(code / gain, least, most); });
  } else if (law_ == Law::kInverse) {
    each([=](float code) { return rounded(gain / std::max(code - bias, 1e-6F), least, most); });
  } else if (law_ == Law::kLogarithmic) {
    const uint16_t* table = log_tables().values.data();
    each([=](float code) { return rounded(table[static_cast<int>(code)], least, most); });
  } else {
    each([=](float code) { return rounded(65536 - code, least, most); });
  }
}

void DepthScale::to_disparity_q4(const uint16_t* codes, float distance, int16_t* to,
                                 int count) const {
  const float product = 16 * distance * pixel_millimetres_;
  if (law_ == Law::kLogarithmic) {
    const uint16_t* table = log_tables().values.data();
    for (int x = 0; x < count; ++x) to[x] = static_cast<int16_t>(table[std::max<int>(codes[x], 1)]);
    for (int x = 0; x < count; ++x)
      to[x] =
          rounded(product / static_cast<float>(static_cast<uint16_t>(to[x])), 0, kMostDisparityQ4);
    return;
  }
  if (law_ == Law::kReversed) {
    for (int x = 0; x < count; ++x) {
      to[x] = rounded(product / static_cast<float>(65536 - codes[x]), 0, kMostDisparityQ4);
    }
    return;
  }
  kernels<DepthKernels>().rescale(codes, 16 * distance * pixels_per_code_,
                                  16 * distance * pixels_at_zero_, kMostDisparityQ4, to, count);
}

void DepthScale::from_disparity_q4(const int16_t* from, float distance, uint16_t* codes,
                                   int count) const {
  const float pixels = 1 / (16 * distance);
  const auto least = static_cast<float>(least_known());
  for (int x = 0; x < count; ++x) {
    const float disparity = pixels * from[x];
    const float code = law_ == Law::kReversed || law_ == Law::kLogarithmic
                           ? 65536 - pixel_millimetres_ / std::max(disparity, 1e-6F)
                           : (disparity - pixels_at_zero_) / pixels_per_code_;
    codes[x] = rounded(code, least, kMostCode);
  }
  if (law_ != Law::kLogarithmic) return;
  const uint16_t* table = log_tables().codes.data();
  for (int x = 0; x < count; ++x) codes[x] = table[65536 - codes[x]];
}

}  // namespace mvd
