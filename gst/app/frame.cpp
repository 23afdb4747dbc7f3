#include "app/frame.h"

#include <cmath>

#include "common/i420_reader.h"
#include "common/metas.h"
#include "image/error.h"
#include "image/views.h"
#include "pixels/depth/estimator.h"
#include "pixels/export/depth_image.h"

namespace mvd::gst {
namespace {

void check(Place place, mvd_format format) {
  const auto [part, index] = place;
  check_format(format);
  if (part != MVD_VIEW && part != MVD_DEPTH && part != MVD_PANEL)
    throw InvalidInput(text("there is no part ", static_cast<int>(part)));
  if (part == MVD_PANEL) check_panel(index);
  if (index < 0 || index >= kMaxViews)
    throw InvalidInput(text("there is no view ", index, "; they are 0 to ", kMaxViews - 1));
  if ((part == MVD_DEPTH) != (format == MVD_MILLIMETRES))
    throw InvalidInput("depth, and nothing else, is in millimetres");
}

/// At an odd width, views share a column of chroma, and each needs a whole one.
HeldPicture view_of(const HeldPicture& whole, int view, int views) {
  const ConstPicture part = side_by_side_part(whole.samples, view, views);
  if (part[1].width == plane_size(part.width(), 1)) return {part, whole.owner};
  const auto own = std::make_shared<PictureBuffer>(part.width(), part.height());
  copy_view(part, own->picture());
  return {own->picture(), own};
}

HeldPicture picture_in(GstSample* sample, GstVideoInfo& info) {
  info = video_info(gst_sample_get_caps(sample));
  return I420Reader().read(info, gst_sample_get_buffer(sample));
}

}  // namespace

void AppFrame::read(GstSample* sample) {
  GstBuffer* buffer = gst_sample_get_buffer(sample);
  GstVideoInfo info;
  views_ = picture_in(sample, info);
  geometry_ = cargo<Geometry>(buffer);
  const int views = geometry_ ? geometry_->format.views : 1;
  for (int view = 0; view < views; ++view)
    content_.images[{MVD_VIEW, view}] = Image::of(view_of(views_, view, views), info);
  const PanelPictures panels = panels_of(buffer);
  for (int panel = 0; panel < kMaxPanels; ++panel) {
    if (!panels[panel]) continue;
    const HeldPicture picture = picture_in(panels[panel].get(), info);
    content_.images[{MVD_PANEL, panel}] = Image::of(picture, info);
  }
  content_.remarks = remarks_of(buffer);
  position_ = nanoseconds(gst_segment_to_running_time(gst_sample_get_segment(sample),
                                                      GST_FORMAT_TIME, GST_BUFFER_PTS(buffer)));
}

std::optional<Image> AppFrame::depth_of(int view) const {
  if (!geometry_ || view >= geometry_->format.views) return std::nullopt;
  const StreamFormat& format = geometry_->format;
  const bool is_distance = format.depth.has(view) && format.depth.units != DepthUnits::kDisparity;
  const bool knows_rig = DepthImage{format, {}}.knows_rig();
  if (!is_distance && (!knows_rig || (format.views == 1 && !format.depth.has(view))))
    return std::nullopt;
  DepthExporter exporter;
  const auto depth = std::make_shared<DepthImage>(depth_image_of(
      *geometry_, views_.samples, view, kAutoMatchWidth, exporter, *Workers::shared(0)));
  if (depth->format.depth.units != DepthUnits::kMillimetres) {
    for (uint16_t& value : depth->values) {
      const float distance = depth->distance(value);
      value = distance < UINT16_MAX ? static_cast<uint16_t>(std::lround(distance)) : 0;
    }
  }
  return Image::around({MVD_MILLIMETRES,
                        depth->width(),
                        depth->height(),
                        {depth->values.data()},
                        {ptrdiff_t{2} * depth->width()}},
                       depth);
}

/// Under the lock.
const Image* AppFrame::find(Place place) {
  if (const auto given = content_.images.find(place); given != content_.images.end())
    return &given->second;
  if (place.first != MVD_DEPTH) return nullptr;
  const std::pair key{place, MVD_MILLIMETRES};
  if (!derived_.contains(key)) {
    const std::optional<Image> depth = depth_of(place.second);
    if (!depth) return nullptr;
    derived_[key] = *depth;
  }
  return &derived_[key];
}

void AppFrame::set_image(Place place, Image image) {
  check(place, image.fields.format);
  const std::lock_guard lock(mutex_);
  content_.images[place] = std::move(image);
  std::erase_if(derived_, [place](const auto& each) { return each.first.first == place; });
}

std::optional<mvd_image> AppFrame::image(Place place, mvd_format format) {
  check(place, format);
  const std::lock_guard lock(mutex_);
  const Image* found = find(place);
  if (found == nullptr) return std::nullopt;
  if (found->fields.format == format) return found->fields;
  if (!derived_.contains({place, format})) derived_[{place, format}] = found->converted(format);
  return derived_[{place, format}].fields;
}

void AppFrame::set_data(std::span<const uint8_t> data) {
  check_user_bytes(data.size());
  const std::lock_guard lock(mutex_);
  content_.remarks.data = {data.begin(), data.end()};
}

std::span<const uint8_t> AppFrame::data() const {
  const std::lock_guard lock(mutex_);
  return content_.remarks.data;
}

void AppFrame::set_time(std::optional<int64_t> time) {
  const std::lock_guard lock(mutex_);
  content_.remarks.capture_time = time;
}

std::optional<int64_t> AppFrame::time() const {
  const std::lock_guard lock(mutex_);
  return content_.remarks.capture_time;
}

AppFrame::Content AppFrame::content() {
  const std::lock_guard lock(mutex_);
  Content all = content_;
  for (int view = 0; geometry_ && view < kMaxViews; ++view) {
    const Image* depth = geometry_->format.depth.has(view) ? find({MVD_DEPTH, view}) : nullptr;
    if (depth != nullptr) all.images[{MVD_DEPTH, view}] = *depth;
  }
  return all;
}

}  // namespace mvd::gst
