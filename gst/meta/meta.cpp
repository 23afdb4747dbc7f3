#include <gst/mvd/meta.h>

#include <algorithm>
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

/// Scalers and encoders drop a meta that `is_of_pixels`.
GType register_api(const char* name, bool is_of_pixels) {
  static std::array<const gchar*, 4> tags{"video", "size", "orientation", nullptr};
  return gst_meta_api_type_register(name, is_of_pixels ? tags.data() : &tags.back());
}

template <class Cell, size_t kViews>
GBytes* cells_of(const GstMvdDisparityMeta* meta, const Cell* const (&fields)[kViews][2],
                 guint view, guint side) {
  if (view >= kViews || side > 1 || fields[view][side] == nullptr) return nullptr;
  const gsize count = gsize{meta->rows} * meta->columns;
  Cell* cells = g_new(Cell, count);
  for (gsize row = 0; row < meta->rows; ++row)
    std::copy_n(fields[view][side] + row * meta->stride, meta->columns,
                cells + row * meta->columns);
  return g_bytes_new_take(cells, count * sizeof(Cell));
}

}  // namespace

GType gst_mvd_eta_meta_api_get_type() {
  static const GType type = register_api("GstMvdEtaMetaAPI", false);
  return type;
}

const GstMvdEtaMeta* gst_buffer_get_mvd_eta_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdEtaMeta*>(gst_buffer_get_meta(buffer, GST_MVD_ETA_META_API_TYPE));
}

GType gst_mvd_disparity_meta_api_get_type() {
  static const GType type = register_api("GstMvdDisparityMetaAPI", true);
  return type;
}

const GstMvdDisparityMeta* gst_buffer_get_mvd_disparity_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdDisparityMeta*>(
      gst_buffer_get_meta(buffer, GST_MVD_DISPARITY_META_API_TYPE));
}

GType gst_mvd_depth_meta_api_get_type() {
  static const GType type = register_api("GstMvdDepthMetaAPI", true);
  return type;
}

const GstMvdDepthMeta* gst_buffer_get_mvd_depth_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdDepthMeta*>(
      gst_buffer_get_meta(buffer, GST_MVD_DEPTH_META_API_TYPE));
}

GType gst_mvd_frame_meta_api_get_type() {
  static const GType type = register_api("GstMvdFrameMetaAPI", false);
  return type;
}

const GstMvdFrameMeta* gst_buffer_get_mvd_frame_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdFrameMeta*>(
      gst_buffer_get_meta(buffer, GST_MVD_FRAME_META_API_TYPE));
}

GType gst_mvd_panel_meta_api_get_type() {
  static const GType type = register_api("GstMvdPanelMetaAPI", true);
  return type;
}

const GstMvdPanelMeta* gst_buffer_get_mvd_panel_meta(GstBuffer* buffer) {
  return reinterpret_cast<GstMvdPanelMeta*>(
      gst_buffer_get_meta(buffer, GST_MVD_PANEL_META_API_TYPE));
}

GstMvdEtaMeta* gst_buffer_add_mvd_eta_meta(GstBuffer* buffer, GBytes* owner) {
  return add_empty<GstMvdEtaMeta>(buffer, GST_MVD_ETA_META_API_TYPE, "GstMvdEtaMeta", owner);
}

GstMvdDisparityMeta* gst_buffer_add_mvd_disparity_meta(GstBuffer* buffer, GBytes* owner) {
  return add_empty<GstMvdDisparityMeta>(buffer, GST_MVD_DISPARITY_META_API_TYPE,
                                        "GstMvdDisparityMeta", owner);
}

GstMvdPanelMeta* gst_buffer_add_mvd_panel_meta(GstBuffer* buffer, GBytes* owner) {
  return add_empty<GstMvdPanelMeta>(buffer, GST_MVD_PANEL_META_API_TYPE, "GstMvdPanelMeta", owner);
}

GstMvdDepthMeta* gst_buffer_add_mvd_depth_meta(GstBuffer* buffer) {
  return add_empty<GstMvdDepthMeta>(buffer, GST_MVD_DEPTH_META_API_TYPE, "GstMvdDepthMeta",
                                    g_bytes_new(nullptr, 0));
}

GstMvdFrameMeta* gst_buffer_add_mvd_frame_meta(GstBuffer* buffer, gint64 time, GBytes* data) {
  g_return_val_if_fail(gst_buffer_is_writable(buffer), nullptr);
  GBytes* own = data != nullptr ? g_bytes_ref(data) : g_bytes_new(nullptr, 0);
  if (GstMeta* old = gst_buffer_get_meta(buffer, GST_MVD_FRAME_META_API_TYPE))
    gst_buffer_remove_meta(buffer, old);
  auto* meta =
      add_empty<GstMvdFrameMeta>(buffer, GST_MVD_FRAME_META_API_TYPE, "GstMvdFrameMeta", own);
  meta->time = time;
  meta->data = own;
  return meta;
}

const gfloat* gst_mvd_eta_meta_get_eta(const GstMvdEtaMeta* meta, gsize* count) {
  *count = meta->n_eta;
  return meta->eta;
}

GBytes* gst_mvd_disparity_meta_get_shift(const GstMvdDisparityMeta* meta, guint view, guint side) {
  return cells_of(meta, meta->shift, view, side);
}

GBytes* gst_mvd_disparity_meta_get_occluded(const GstMvdDisparityMeta* meta, guint view,
                                            guint side) {
  return cells_of(meta, meta->occluded, view, side);
}

GstSample* gst_mvd_panel_meta_get_panel(const GstMvdPanelMeta* meta, guint panel) {
  return panel < GST_MVD_MAX_PANELS ? meta->panels[panel] : nullptr;
}
