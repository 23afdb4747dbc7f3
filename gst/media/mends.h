// What decodebin and its members get wrong with real sources.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// For all that `decoder`, a decodebin or a uridecodebin, will hold. If it `may_be_live`, they are
/// also set to hold no picture back.
void mend_members(GstElement* decoder, bool may_be_live);

bool is_made_by(GstElement* element, const char* factory);
ObjectRef<GstPad> pad_named(GstElement* element, const char* name);
/// Whether a source pad's peer has answered that it wants no more.
bool is_refused(GstPad* pad);
/// For a probe to give that answer to its buffer.
GstPadProbeReturn refuse(GstPadProbeInfo* info);

enum class Track : uint8_t { kVideo, kSound, kOther };
/// Of a pad that such a decoder offers.
Track track_of(GstPad* pad);
/// By the pad's segment. Empty if the buffer has no time.
std::optional<int64_t> running_time_of(GstPad* pad, GstBuffer* buffer);

}  // namespace mvd::gst
