#include "common/colorimetry.h"

#include <gst/video/video.h>

namespace mvd::gst {
namespace {

constexpr const char* kField = "colorimetry";

int likeness(const GstVideoColorimetry& a, const GstVideoColorimetry& b) {
  return (a.range == b.range ? 8 : 0) + (a.matrix == b.matrix ? 4 : 0) +
         (a.transfer == b.transfer ? 2 : 0) + (a.primaries == b.primaries ? 1 : 0);
}

}  // namespace

CapsRef with_taken_colorimetry(GstPad* source, const GstCaps* caps) {
  CapsRef result(gst_caps_copy(caps));
  const char* given = gst_structure_get_string(gst_caps_get_structure(caps, 0), kField);
  GstVideoColorimetry own{};
  if (given == nullptr || gst_video_colorimetry_from_string(&own, given) == FALSE) return result;
  const CapsRef open(gst_caps_copy(caps));
  gst_structure_remove_field(gst_caps_get_structure(open.get(), 0), kField);
  const CapsRef taken(gst_caps_normalize(gst_pad_peer_query_caps(source, open.get())));
  if (gst_caps_can_intersect(taken.get(), caps) != FALSE) return result;
  int best = -1;
  for (guint k = 0; k < gst_caps_get_size(taken.get()); ++k) {
    const char* listed = gst_structure_get_string(gst_caps_get_structure(taken.get(), k), kField);
    GstVideoColorimetry other{};
    if (listed == nullptr || gst_video_colorimetry_from_string(&other, listed) == FALSE ||
        likeness(own, other) <= best) {
      continue;
    }
    best = likeness(own, other);
    gst_caps_set_simple(result.get(), kField, G_TYPE_STRING, listed, nullptr);
  }
  return result;
}

}  // namespace mvd::gst
