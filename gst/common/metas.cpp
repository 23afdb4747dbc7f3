#include "common/metas.h"

#include <gst/mvd/meta.h>

#include <array>

namespace mvd::gst {
namespace {

static_assert(GST_MVD_MAX_PANELS == kMaxPanels && GST_MVD_MAX_DATA == kMostUserBytes);

struct CargoMeta {
  GstMeta meta;
  const std::type_info* type;
  std::shared_ptr<const void> object;
};

CargoMeta* as_cargo(GstMeta* meta) { return reinterpret_cast<CargoMeta*>(meta); }

const GstMetaInfo* cargo_info() {
  static std::array<const gchar*, 1> no_tags{};
  // The library for applications has this file too, and uses it after the plugin has.
  static const GstMetaInfo* const known = gst_meta_get_info("GstMvdCargoMeta");
  if (known != nullptr) return known;
  static const GstMetaInfo* const info = gst_meta_register(
      gst_meta_api_type_register("GstMvdCargoMetaAPI", no_tags.data()), "GstMvdCargoMeta",
      sizeof(CargoMeta),
      [](GstMeta* meta, gpointer, GstBuffer*) -> gboolean {
        std::construct_at(&as_cargo(meta)->object);
        return TRUE;
      },
      [](GstMeta* meta, GstBuffer*) { std::destroy_at(&as_cargo(meta)->object); },
      [](GstBuffer* to, GstMeta* meta, GstBuffer*, GQuark kind, gpointer) -> gboolean {
        if (!GST_META_TRANSFORM_IS_COPY(kind)) return FALSE;
        set_cargo(to, *as_cargo(meta)->type, as_cargo(meta)->object);
        return TRUE;
      });
  return info;
}

void remove_all(GstBuffer* buffer, GType api) {
  while (GstMeta* meta = gst_buffer_get_meta(buffer, api)) {
    if (gst_buffer_remove_meta(buffer, meta) == FALSE) return;
  }
}

/// Keeps `object` alive, for a C structure that points into it.
GBytes* owner_of(std::shared_ptr<const void> object) {
  auto* held = new std::shared_ptr<const void>(std::move(object));
  return g_bytes_new_with_free_func(
      held, sizeof(*held),
      [](gpointer data) { delete static_cast<std::shared_ptr<const void>*>(data); }, held);
}

}  // namespace

void set_eta_meta(GstBuffer* buffer, const std::shared_ptr<const Recipe>& recipe) {
  remove_all(buffer, GST_MVD_ETA_META_API_TYPE);
  if (!recipe) return;
  GstMvdEtaMeta* meta = gst_buffer_add_mvd_eta_meta(buffer, owner_of(recipe));
  meta->views = recipe->format.views;
  meta->view_width = recipe->format.width;
  meta->view_height = recipe->format.height;
  meta->layout = name(recipe->format.layout);
  meta->packing = name(recipe->format.packing);
  meta->fusion = name(recipe->weights.method);
  meta->n_eta = recipe->eta.size();
  meta->eta = recipe->eta.data();
}

void add_disparity_meta(GstBuffer* buffer, const std::shared_ptr<const Geometry>& geometry) {
  const StreamFormat& format = geometry->format;
  if (!geometry->has_fields || format.views < 2) return;
  GstMvdDisparityMeta* meta = gst_buffer_add_mvd_disparity_meta(buffer, owner_of(geometry));
  meta->views = format.views;
  meta->view_width = format.width;
  meta->view_height = format.height;
  meta->cell_size = kCell;
  meta->focal_length = format.camera.focal_length_px;
  meta->baseline = format.camera.baseline_mm;
  for (int view = 0; view < format.views; ++view) {
    meta->positions[view] = format.positions[view];
    for (int side = 0; side < 2; ++side) {
      if (!has_neighbour(view, side, format.views)) continue;
      const Field& field = geometry->fields[view][side];
      meta->columns = field.shift_q4.width;
      meta->rows = field.shift_q4.height;
      meta->stride = field.shift_q4.stride;
      meta->shift[view][side] = field.shift_q4.data;
      meta->occluded[view][side] = field.occluded.data;
    }
  }
}

void add_depth_meta(GstBuffer* buffer, const StreamFormat& format) {
  GstMvdDepthMeta* meta = gst_buffer_add_mvd_depth_meta(buffer);
  const auto [centre_x, centre_y, focal_length_y] = lens_of(format);
  meta->format = name(format.depth.units);
  meta->disparity_scale = format.depth.disparity_scale;
  meta->z_near = format.depth.z_near_mm;
  meta->z_far = format.depth.z_far_mm;
  meta->focal_length = format.camera.focal_length_px;
  meta->focal_length_y = focal_length_y;
  meta->centre_x = centre_x;
  meta->centre_y = centre_y;
  meta->baseline = format.camera.baseline_mm;
}

void set_frame_meta(GstBuffer* buffer, const Attachments* attachments) {
  remove_all(buffer, GST_MVD_FRAME_META_API_TYPE);
  if (attachments == nullptr || attachments->remarks.empty()) return;
  const auto& [time, data] = attachments->remarks;
  gst_buffer_add_mvd_frame_meta(buffer, time.value_or(GST_MVD_NO_TIME),
                                BytesRef(g_bytes_new(data.data(), data.size())).get());
}

Remarks remarks_of(GstBuffer* buffer) {
  const GstMvdFrameMeta* meta = gst_buffer_get_mvd_frame_meta(buffer);
  if (meta == nullptr) return {};
  const std::span<const uint8_t> data = span_of(meta->data);
  return {meta->time == GST_MVD_NO_TIME ? std::nullopt : std::optional<int64_t>(meta->time),
          {data.begin(), data.end()}};
}

void add_panel_meta(GstBuffer* buffer, const PanelPictures& pictures) {
  if (pictures == PanelPictures()) return;
  GstMvdPanelMeta* meta =
      gst_buffer_add_mvd_panel_meta(buffer, owner_of(std::make_shared<PanelPictures>(pictures)));
  for (int k = 0; k < kMaxPanels; ++k) meta->panels[k] = pictures[k].get();
}

PanelPictures panels_of(GstBuffer* buffer) {
  PanelPictures pictures;
  const GstMvdPanelMeta* meta = gst_buffer_get_mvd_panel_meta(buffer);
  for (int k = 0; meta != nullptr && k < kMaxPanels; ++k) {
    if (meta->panels[k] != nullptr) pictures[k] = SampleRef(gst_sample_ref(meta->panels[k]));
  }
  return pictures;
}

void set_cargo(GstBuffer* buffer, const std::type_info& type, std::shared_ptr<const void> object) {
  GstMeta* meta = gst_buffer_get_meta(buffer, cargo_info()->api);
  if (meta == nullptr) meta = gst_buffer_add_meta(buffer, cargo_info(), nullptr);
  as_cargo(meta)->type = &type;
  as_cargo(meta)->object = std::move(object);
}

std::shared_ptr<const void> cargo(GstBuffer* buffer, const std::type_info& type) {
  const CargoMeta* meta = as_cargo(gst_buffer_get_meta(buffer, cargo_info()->api));
  return meta != nullptr && *meta->type == type ? meta->object : nullptr;
}

void remove_cargo(GstBuffer* buffer) { remove_all(buffer, cargo_info()->api); }

}  // namespace mvd::gst
