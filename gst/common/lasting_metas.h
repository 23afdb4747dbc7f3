#pragma once

#include <gst/gst.h>

namespace mvd::gst {

/// Copies the metas that hold for a frame whatever becomes of its samples, such as timecodes and
/// capture times: those with no tag but "video". Ours are left out.
void copy_lasting_metas(GstBuffer* to, GstBuffer* from);

}  // namespace mvd::gst
