#include <gst/mvd/meta.h>

#include <array>

namespace {

template <class Meta>
Meta* add(GstBuffer* buffer, const GstMetaInfo* info, const Meta& fields) {
  auto* meta = reinterpret_cast<Meta*>(gst_buffer_add_meta(buffer, info, nullptr));
  const GstMeta head = meta->meta;
  *meta = fields;
  meta->meta = head;
  return meta;
}

template <class Meta>
const GstMetaInfo* register_meta(GType api, const char* name) {
  return gst_meta_register(
      api, name, sizeof(Meta), [](GstMeta*, gpointer, GstBuffer*) -> gboolean { return TRUE; },
      [](GstMeta* meta, GstBuffer*) { g_bytes_unref(reinterpret_cast<Meta*>(meta)->owner); },
      [](GstBuffer* to, GstMeta* meta, GstBuffer*, GQuark kind, gpointer) -> gboolean {
        if (!GST_META_TRANSFORM_IS_COPY(kind)) return FALSE;
        // A depayloader copies the metas of every packet.
        if (gst_buffer_get_meta(to, meta->info->api) != nullptr) return TRUE;
        g_bytes_ref(add(to, meta->info, *reinterpret_cast<Meta*>(meta))->owner);
        return TRUE;
      });
}

template <class Meta>
Meta* add_empty(GstBuffer* buffer, GType api, const char* name, GBytes* owner) {
  static const GstMetaInfo* const info = register_meta<Meta>(api, name);
  Meta fields{};
  fields.owner = owner;
  return add(buffer, info, fields);
}

}  // namespace

GType gst_mvd_eta_meta_api_get_type() {
  static std::array<const gchar*, 1> tags{};
  static const GType type = gst_meta_api_type_register("GstMvdEtaMetaAPI", tags.data());
  return type;
}

GType gst_mvd_disparity_meta_api_get_type() {
  static std::array<const gchar*, 4> tags{"video", "size", "orientation", nullptr};
  static const GType type = gst_meta_api_type_register("GstMvdDisparityMetaAPI", tags.data());
  return type;
}

const GstMvdEtaMeta* gst_buffer_get_mvd_eta_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdEtaMeta*>(gst_buffer_get_meta(buffer, GST_MVD_ETA_META_API_TYPE));
}

const GstMvdDisparityMeta* gst_buffer_get_mvd_disparity_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdDisparityMeta*>(
      gst_buffer_get_meta(buffer, GST_MVD_DISPARITY_META_API_TYPE));
}

GstMvdEtaMeta* gst_buffer_add_mvd_eta_meta(GstBuffer* buffer, GBytes* owner) {
  return add_empty<GstMvdEtaMeta>(buffer, GST_MVD_ETA_META_API_TYPE, "GstMvdEtaMeta", owner);
}

GstMvdDisparityMeta* gst_buffer_add_mvd_disparity_meta(GstBuffer* buffer, GBytes* owner) {
  return add_empty<GstMvdDisparityMeta>(buffer, GST_MVD_DISPARITY_META_API_TYPE,
                                        "GstMvdDisparityMeta", owner);
}
