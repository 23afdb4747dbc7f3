// The caps of the built-in encoders' streams.
#pragma once

#include <string>

#include "codec/encoder.h"
#include "common/refs.h"

namespace mvd::gst {

/// All that the built-in encoder can give.
CapsRef own_caps(Codec codec);

/// What downstream takes of that.
class CodedForm {
 public:
  /// Asks the peer of `source`. What that leaves open is a byte stream, which needs no caps.
  CodedForm(Codec codec, GstPad* source);

  Profile profile() const;
  int level_idc() const { return level_idc_; }  ///< 0 if any will do.

  /// For the stream that starts with `keyframe`, whose pictures have the caps `raw`.
  CapsRef caps_for(const GstCaps* raw, const std::vector<uint8_t>& keyframe) const;
  /// From a unit in byte-stream form.
  BufferRef buffer_of(const std::vector<uint8_t>& unit) const;

 private:
  void describe(const std::vector<uint8_t>& keyframe, GstStructure* fields) const;

  Codec codec_;
  bool avc_ = false;
  std::string profile_;
  int level_idc_ = 0;
};

}  // namespace mvd::gst
