#pragma once

#include <gst/gst.h>

namespace mvd::gst {

/// Copies the metas that hold for a frame whatever becomes of its samples, such as timecodes and
/// capture times: those with no tag but "video". Of ours, only the frame meta is one.
void copy_lasting_metas(GstBuffer* to, GstBuffer* from);

}  // namespace mvd::gst
