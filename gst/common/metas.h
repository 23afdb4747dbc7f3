// What rides on buffers: the public metas, and the library's objects between our own elements.
#pragma once

#include <typeinfo>

#include "common/refs.h"
#include "format/access_unit.h"
#include "pixels/fusion/recipe.h"

namespace mvd::gst {

/// Replaces the buffer's eta meta; null only removes it.
void set_eta_meta(GstBuffer* buffer, const std::shared_ptr<const Recipe>& recipe);
void add_disparity_meta(GstBuffer* buffer, const std::shared_ptr<const Geometry>& geometry);

/// Says what the values of the stream's depth maps mean.
void add_depth_meta(GstBuffer* buffer, const StreamFormat& format);

/// Replaces the buffer's frame meta. With nothing to say, it only removes it.
void set_frame_meta(GstBuffer* buffer, const Attachments* attachments);
Remarks remarks_of(GstBuffer* buffer);

using PanelPictures = std::array<std::shared_ptr<GstSample>, kMaxPanels>;
/// It adds none if there is no picture.
void add_panel_meta(GstBuffer* buffer, const PanelPictures& pictures);
PanelPictures panels_of(GstBuffer* buffer);

/// A buffer carries one object as cargo. Its meta has no tags, so it passes encoders and decoders,
/// but also scalers: whoever reads it checks the picture's size.
void set_cargo(GstBuffer* buffer, const std::type_info& type, std::shared_ptr<const void> object);
std::shared_ptr<const void> cargo(GstBuffer* buffer, const std::type_info& type);
void remove_cargo(GstBuffer* buffer);

template <class T>
void set_cargo(GstBuffer* buffer, std::shared_ptr<T> object) {
  set_cargo(buffer, typeid(T), std::move(object));
}

/// Null if the buffer has none of this type.
template <class T>
std::shared_ptr<const T> cargo(GstBuffer* buffer) {
  return std::static_pointer_cast<const T>(cargo(buffer, typeid(T)));
}

}  // namespace mvd::gst
