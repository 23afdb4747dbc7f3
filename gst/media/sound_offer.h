// The request pad `sound` of mvdsrc and mvdread, which can be linked before it is known whether
// there is any.
#pragma once

#include <functional>

#include "common/refs.h"

namespace mvd::gst {

/// Adds the pad. While `is_absent` holds, it answers a caps query with empty caps, by which mvdsink
/// knows to keep no room for sound.
inline GstPad* add_sound_pad(GstElement* bin, GstElement* last, GstPadTemplate* kind,
                             std::function<bool()> is_absent) {
  using Test = std::function<bool()>;
  const ObjectRef<GstPad> target(gst_element_get_static_pad(last, "src"));
  GstPad* pad = gst_ghost_pad_new_from_template("sound", target.get(), kind);
  gst_pad_add_probe(
      pad,
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH),
      [](GstPad*, GstPadProbeInfo* info, gpointer test) {
        GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
        if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS || !(*static_cast<Test*>(test))())
          return GST_PAD_PROBE_OK;
        gst_query_set_caps_result(query, CapsRef(gst_caps_new_empty()).get());
        return GST_PAD_PROBE_HANDLED;
      },
      new Test(std::move(is_absent)), [](gpointer test) { delete static_cast<Test*>(test); });
  gst_element_add_pad(bin, pad);
  return pad;
}

}  // namespace mvd::gst
