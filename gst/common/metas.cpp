#include "common/metas.h"

#include <gst/mvd/meta.h>

#include <array>

namespace mvd::gst {
namespace {

struct CargoMeta {
  GstMeta meta;
  const std::type_info* type;
  std::shared_ptr<const void> object;
};

CargoMeta* as_cargo(GstMeta* meta) { return reinterpret_cast<CargoMeta*>(meta); }

const GstMetaInfo* cargo_info() {
  static std::array<const gchar*, 1> no_tags{};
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
