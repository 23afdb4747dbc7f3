#include "common/lasting_metas.h"

#include <string_view>

namespace mvd::gst {

void copy_lasting_metas(GstBuffer* to, GstBuffer* from) {
  gpointer state = nullptr;
  while (GstMeta* meta = gst_buffer_iterate_meta(from, &state)) {
    const GType api = meta->info->api;
    // Ours are known by name, since only one of our two plugins can register them. A parent meta
    // would keep a camera's buffer from its pool.
    const std::string_view name = g_type_name(api);
    bool lasts = (!name.starts_with("GstMvd") || name == "GstMvdFrameMetaAPI") &&
                 api != GST_PARENT_BUFFER_META_API_TYPE && meta->info->transform_func != nullptr;
    for (const gchar* const* tag = gst_meta_api_type_get_tags(api);
         tag != nullptr && *tag != nullptr; ++tag)
      lasts &= std::string_view(*tag) == "video";
    GstMetaTransformCopy whole{FALSE, 0, static_cast<gsize>(-1)};
    if (lasts)
      meta->info->transform_func(to, meta, from, g_quark_from_static_string("gst-copy"), &whole);
  }
}

}  // namespace mvd::gst
