#include "format/side_data.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdlib>

#include "codec/bits.h"
#include "image/checksum.h"
#include "pixels/fusion/weight_set.h"

namespace mvd {
namespace {

constexpr int kSizeBits = 13;
/// More than any padding has, so a reader can tell that it is there.
constexpr int kProjectionBits = 8;
constexpr int kMostDelta = 254;

template <class Enum>
Enum get_enum(BitReader& in, int bits, Enum last, const char* what) {
  const uint32_t value = in.get(bits);
  if (value > static_cast<uint32_t>(last)) {
    throw InvalidInput(text("the side data names ", what, " ", value, ", which does not exist"));
  }
  return static_cast<Enum>(value);
}

void put_fraction(BitWriter& out, const Fraction& value) {
  out.put_ue(value.numerator);
  out.put_ue(value.denominator - 1);
}

Fraction get_fraction(BitReader& in, const char* what) {
  const int numerator = in.get_ue(INT_MAX, what);
  return {numerator, in.get_ue(INT_MAX - 1, what) + 1};
}

void put_depth(BitWriter& out, const DepthFormat& depth) {
  out.put(depth.view_mask, kMaxViews);
  out.put(depth.width - 1, kSizeBits);
  out.put(depth.height - 1, kSizeBits);
  out.put(static_cast<int>(depth.layout), 2);
  out.put(static_cast<int>(depth.units), 2);
  out.put(static_cast<int>(depth.samples), 2);
  out.put(depth.fine_bits, 4);
  for (const float value : {depth.disparity_scale, depth.z_near_mm, depth.z_far_mm}) {
    out.put_float(value);
  }
}

DepthFormat get_depth(BitReader& in) {
  DepthFormat depth;
  depth.view_mask = in.get(kMaxViews);
  if (depth.view_mask == 0) throw InvalidInput("the side data announces depth, but for no view");
  depth.width = static_cast<int>(in.get(kSizeBits)) + 1;
  depth.height = static_cast<int>(in.get(kSizeBits)) + 1;
  depth.layout = get_enum(in, 2, DepthLayout::kQuarter, "depth layout");
  depth.units = get_enum(in, 2, DepthUnits::kMpeg, "depth format");
  depth.samples = get_enum(in, 2, DepthSamples::kGray16Big, "depth sample type");
  depth.fine_bits = static_cast<int>(in.get(4));
  for (float* value : {&depth.disparity_scale, &depth.z_near_mm, &depth.z_far_mm}) {
    *value = in.get_float();
    if (!std::isfinite(*value)) throw InvalidInput("the side data's depth range is not a number");
  }
  return depth;
}

void put_format(BitWriter& out, const StreamFormat& format) {
  const StreamFormat usual;
  out.put(format.views - 1, 3);
  out.put(format.width - 1, kSizeBits);
  out.put(format.height - 1, kSizeBits);
  out.put(static_cast<int>(format.layout), 3);
  out.put(static_cast<int>(format.packing), 1);
  put_fraction(out, format.frame_rate);
  put_fraction(out, format.pixel_aspect);
  for (const int code : {format.colour.primaries, format.colour.transfer, format.colour.matrix}) {
    out.put_ue(code);
  }
  out.put_flag(format.colour.full_range);
  const bool placed = !std::equal(usual.positions.begin(), usual.positions.begin() + format.views,
                                  format.positions.begin());
  out.put_flag(placed);
  for (int view = 0; placed && view < format.views; ++view) out.put_float(format.positions[view]);
  out.put_flag(format.camera != usual.camera);
  if (format.camera != usual.camera) {
    out.put_float(format.camera.focal_length_px);
    out.put_float(format.camera.baseline_mm);
  }
  out.put_flag(format.depth.view_mask != 0);
  if (format.depth.view_mask != 0) put_depth(out, format.depth);
  if (version_of(format) == 1) return;
  out.put(static_cast<int>(format.effort), 2);
  out.put(format.scale.across - 1, 3);
  out.put(format.scale.down - 1, 3);
  if (version_of(format) == 2) return;
  for (const float value : format.depth.lens) out.put_float(value);
}

StreamFormat get_format(BitReader& in, int version) {
  StreamFormat format;
  format.views = static_cast<int>(in.get(3)) + 1;
  format.width = static_cast<int>(in.get(kSizeBits)) + 1;
  format.height = static_cast<int>(in.get(kSizeBits)) + 1;
  format.layout = get_enum(in, 3, Layout::kMixed, "layout");
  format.packing = get_enum(in, 1, Packing::kAlternate, "packing");
  format.frame_rate = get_fraction(in, "the frame rate");
  format.pixel_aspect = get_fraction(in, "the pixel aspect ratio");
  for (uint8_t* code : {&format.colour.primaries, &format.colour.transfer, &format.colour.matrix}) {
    *code = in.get_ue(255, "a colour code");
  }
  format.colour.full_range = in.get_flag();
  const bool placed = in.get_flag();
  for (int view = 0; placed && view < format.views; ++view) format.positions[view] = in.get_float();
  if (in.get_flag()) {
    format.camera.focal_length_px = in.get_float();
    format.camera.baseline_mm = in.get_float();
  }
  if (in.get_flag()) format.depth = get_depth(in);
  if (version > 1) {
    format.effort = get_enum(in, 2, FusionEffort::kBrief, "effort");
    if (format.effort == FusionEffort::kBySize)
      throw InvalidInput("the side data states no effort");
    format.scale.across = static_cast<int>(in.get(3)) + 1;
    format.scale.down = static_cast<int>(in.get(3)) + 1;
  }
  if (version == 3 && format.depth.view_mask == 0)
    throw InvalidInput("the side data of version 3 has no depth");
  if (version > 2 && format.depth.view_mask != 0) {
    format.depth.apart = true;
    for (float& value : format.depth.lens) value = in.get_float();
  }
  validate(format);
  return format;
}

void put_weights(BitWriter& out, const Weights& weights) {
  out.put(static_cast<int>(weights.method), 3);
  out.put(weights.noise, 5);
  out.put_ue(weights.set.size());
  for (const char c : weights.set) out.put(static_cast<uint8_t>(c), 8);
  if (!weights.set.empty()) out.put(weights.set_check, 16);
  out.put_ue(weights.deltas.size());
  uint32_t zeros = 0;
  for (const int delta : weights.deltas) {
    if (delta == 0) {
      ++zeros;
      continue;
    }
    out.put_ue(zeros);
    out.put_ue(std::abs(delta) - 1);
    out.put_flag(delta < 0);
    zeros = 0;
  }
  if (zeros > 0) out.put_ue(zeros);
  out.put_ue(weights.choices.size());
  for (const bool choice : weights.choices) out.put_flag(choice);
  out.put_flag(weights.luma_only);
}

Weights get_weights(BitReader& in) {
  Weights weights;
  weights.method = get_enum(in, 3, Method::kLearned, "fusion method");
  weights.noise = static_cast<int>(in.get(5));
  weights.set.resize(in.get_ue(32, "the length of a name"));
  for (char& c : weights.set) c = static_cast<char>(in.get(8));
  if (!weights.set.empty()) {
    if (!is_set_name(weights.set)) throw InvalidInput("the side data has an illegal set name");
    weights.set_check = in.get(16);
  }
  const int count = in.get_ue(kMostWeights, "the number of weights");
  weights.deltas.resize(count);
  for (int k = 0; k < count; ++k) {
    k += in.get_ue(count - k, "a run of zeros");
    if (k == count) break;
    const int size = in.get_ue(kMostDelta - 1, "a weight") + 1;
    weights.deltas[k] = static_cast<int16_t>(in.get_flag() ? -size : size);
  }
  weights.choices.resize(in.get_ue(kMostChoices, "the number of blocks"));
  for (auto&& choice : weights.choices) choice = in.get_flag();
  weights.luma_only = in.get_flag();
  return weights;
}

void put_polish(BitWriter& out, const PlanePolishes& polish) {
  for (const PolishWeights& weights : polish) {
    out.put_flag(weights != PolishWeights());
    if (weights == PolishWeights()) continue;
    for (const int weight : weights) {
      out.put_ue(std::abs(weight));
      if (weight != 0) out.put_flag(weight < 0);
    }
  }
}

PlanePolishes get_polish(BitReader& in) {
  PlanePolishes polish{};
  for (PolishWeights& weights : polish) {
    if (!in.get_flag()) continue;
    for (int16_t& weight : weights) {
      const int size = in.get_ue(kMostPolishWeight, "a weight of the polish");
      weight = static_cast<int16_t>(size != 0 && in.get_flag() ? -size : size);
    }
  }
  return polish;
}

}  // namespace

int version_of(const SideData& data) {
  if (data.weights.is_polished()) return 4;
  return data.format ? version_of(*data.format) : data.weights.alone ? 2 : 1;
}

uint8_t tag_of(const StreamFormat& format) {
  BitWriter out;
  put_format(out, format);
  return static_cast<uint8_t>(crc16(out.bytes()));
}

std::vector<uint8_t> write_side_data(const SideData& data) {
  BitWriter out;
  const int version = version_of(data);
  out.put(version, 8);
  out.put(data.serial, 8);
  out.put_flag(data.format.has_value());
  if (data.format) {
    put_format(out, *data.format);
  } else {
    out.put(data.format_tag, 8);
  }
  put_weights(out, data.weights);
  if (version > 1) out.put_flag(data.weights.alone);
  if (version > 3) put_polish(out, data.weights.polish);
  if (data.format && data.format->projection != Projection::kFlat)
    out.put(static_cast<int>(data.format->projection), kProjectionBits);
  std::vector<uint8_t> payload = out.bytes();
  const uint16_t check = crc16(payload);
  payload.insert(payload.end(), {static_cast<uint8_t>(check >> 8), static_cast<uint8_t>(check)});
  return payload;
}

SideData read_side_data(std::span<const uint8_t> payload) {
  if (payload.size() > kMostSideDataBytes) {
    throw InvalidInput(
        text("the side data is ", payload.size(), " bytes; the limit is ", kMostSideDataBytes));
  }
  // Every version ends in this checksum, so damage is never taken for a later version.
  if (payload.size() < 3 || payload[0] == 0 || crc16(payload) != 0)
    throw InvalidInput("the side data is damaged");
  BitReader in(payload.first(payload.size() - 2));
  const auto version = static_cast<int>(in.get(8));
  if (version > kFormatVersion) {
    throw Unsupported(text("the stream has mvd format version ", version,
                           ", and this release reads up to version ", kFormatVersion,
                           "; install a newer mvd"));
  }
  SideData data;
  data.serial = in.get(8);
  if (in.get_flag()) data.format = get_format(in, version);
  data.format_tag = data.format ? tag_of(*data.format) : in.get(8);
  data.weights = get_weights(in);
  data.weights.alone = version > 1 && in.get_flag() && data.weights.method == Method::kWiener;
  if (version > 3) data.weights.polish = get_polish(in);
  if (data.format && in.remaining() >= kProjectionBits &&
      in.get(kProjectionBits) == static_cast<int>(Projection::kVr180)) {
    data.format->projection = Projection::kVr180;
  }
  return data;
}

}  // namespace mvd
