#include "sender/instant_reader.h"

#include <algorithm>

#include "common/positions.h"
#include "common/stereo_input.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

/// Instants for which a view may be of another size, once the views have agreed.
constexpr int kMostMisfits = 60;

void describe(const GstVideoInfo& info, StreamFormat& format) {
  format.width = info.width;
  format.height = info.height;
  format.frame_rate = {info.fps_n, info.fps_d};
  format.pixel_aspect = {info.par_n, info.par_d};
  format.colour = colour_of(info);
}

DepthSamples samples_of(const GstVideoInfo& info) {
  if (GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_GRAY8) return DepthSamples::kGray8;
  return GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_GRAY16_LE ? DepthSamples::kGray16Little
                                                                    : DepthSamples::kGray16Big;
}

/// The property comes first, then the pads' own positions, and then what mvdrectify found.
void place_views(const std::string& asked, const MeasuredCamera& measured, StreamFormat& format) {
  const bool is_unplaced = format.positions == StreamFormat().positions &&
                           std::ssize(measured.positions) == format.views;
  if (asked.empty() && !is_unplaced) return;
  const std::vector<float> positions = asked.empty() ? measured.positions : positions_in(asked);
  if (std::ssize(positions) != format.views) {
    throw InvalidInput(text("positions has ", positions.size(), " numbers, but there are ",
                            format.views, " views"));
  }
  std::copy(positions.begin(), positions.end(), format.positions.begin());
}

}  // namespace

Specs input_properties() {
  return {
      input_mode_spec(),
      swap_views_spec(),
      flag_spec(
          "capture-time",
          "Give each live frame that has no capture time that of the wall clock; it takes 42 bytes",
          true),
      int_spec("input-views", "How many views the picture on the sink pad holds", 1, kMaxViews, 2),
      enum_spec(
          "depth-format", "What the values of the depth maps mean",
          {{"disparity", "Pixels between neighbouring views, over disparity-scale; 0 unknown"},
           {"millimetres", "Distance, in GRAY16; 0 unknown"},
           {"mpeg", "Inverse distance, from z-far at 0 to z-near at the largest value"}}),
      real_spec("disparity-scale", "Pixels of disparity for each step of a depth value", 1e-6, 1e3,
                1),
      real_spec("focal-length", "In pixels of a view; 0 takes that of mvdrectify, if any", 0, 1e6,
                0),
      text_spec("positions",
                "Where the cameras stand, in baselines, such as 0,1,2.5; by default the pads' "
                "positions, or those of mvdrectify"),
      real_spec("baseline",
                "Millimetres between positions that are 1 apart; 0 takes that of mvdrectify", 0,
                1e6, 0),
      real_spec("centre-x",
                "For point clouds: the principal point, in pixels of a view; 0 is the middle", 0,
                1e6, 0),
      real_spec("centre-y", "The same, down the view", 0, 1e6, 0),
      real_spec("focal-length-y",
                "For point clouds: the focal length down the view; 0 is focal-length", 0, 1e6, 0),
      real_spec("z-near", "The nearest distance in the depth maps, in millimetres", 0, 1e9, 0),
      real_spec("z-far", "The farthest distance in the depth maps, in millimetres", 0, 1e9, 0),
  };
}

ConstPicture InstantReader::read_view(I420Reader& reader, const InputFrame& frame,
                                      RawInstant& out) {
  const guint depth = GST_VIDEO_INFO_COMP_DEPTH(&frame.info, 0);
  if (depth > 8 && !std::exchange(told_of_depth_, true)) {
    warning_ = text("the video is ", GST_VIDEO_INFO_NAME(&frame.info), ", of ", depth,
                    " bits; it is reduced to 8 bits");
  }
  const HeldPicture picture = reader.read(frame.info, frame.buffer.get());
  out.owners.push_back(picture.owner);
  return picture.samples;
}

void InstantReader::read_stereo(const InputFrame& frame, const Properties& properties,
                                RawInstant& out) {
  StreamFormat& format = out.format;
  describe(frame.info, format);
  format.views = properties.integer("input-views");
  const bool stacked = is_stacked(frame.info, properties);
  int& divided = stacked ? format.height : format.width;
  if (divided % format.views != 0) {
    throw InvalidInput(text("the picture is ", format.width, "x", format.height,
                            ", which does not divide into ", format.views, " views ",
                            stacked ? "top to bottom" : "side by side"));
  }
  divided /= format.views;
  const GstVideoMultiviewFlags flags = GST_VIDEO_INFO_MULTIVIEW_FLAGS(&frame.info);
  if ((flags & GST_VIDEO_MULTIVIEW_FLAGS_HALF_ASPECT) != 0) {
    Fraction& aspect = format.pixel_aspect;
    gst_util_fraction_multiply(aspect.numerator, aspect.denominator, stacked ? 1 : 2,
                               stacked ? 2 : 1, &aspect.numerator, &aspect.denominator);
  }
  const ConstPicture whole = read_view(readers_[0], frame, out);
  for (int view = 0; view < format.views; ++view) {
    out.views.push_back(whole.crop(stacked ? 0 : view * format.width,
                                   stacked ? view * format.height : 0, format.width,
                                   format.height));
    indices_.push_back(view);
  }
  if (is_right_first(frame.info, properties)) {
    std::reverse(out.views.begin(), out.views.end());
  }
}

void InstantReader::read_views(const PairedInstant& paired, RawInstant& out) {
  StreamFormat& format = out.format;
  const GstVideoInfo& lead = paired.lead.info;
  if (!paired.inputs[0].frame && seen_ && seen_->width == lead.width &&
      seen_->height == lead.height) {
    format = *seen_;
  } else {
    describe(lead, format);
    seen_ = format;
  }
  for (const PairedInput& input : paired.inputs) {
    if (input.kind != PairerInput::Kind::kView) continue;
    const int view = static_cast<int>(out.views.size());
    format.positions[view] = static_cast<float>(input.position);
    indices_.push_back(input.index);
    out.views.emplace_back();
    if (!input.frame) continue;
    const GstVideoInfo& info = input.frame->info;
    if (info.width != lead.width || info.height != lead.height) {
      // Cameras change their size one after another.
      if (misfits_allowed_-- > 0) continue;
      throw InvalidInput(text("view_", input.index, " is ", info.width, "x", info.height,
                              ", but another view is ", lead.width, "x", lead.height,
                              "; all views must be of one size"));
    }
    out.views[view] = read_view(readers_[view], *input.frame, out);
    if (const Colour own = colour_of(info); needs_recolouring(own, format.colour)) {
      const std::shared_ptr<Recolourer> recolourer = recolourers_.take();
      out.owners.push_back(recolourer);
      out.views[view] = recolourer->convert(out.views[view], own, format.colour);
    }
  }
  format.views = static_cast<int>(out.views.size());
  out.stand_in_for_missing_views();
  if (out.whole && format.views > 1) misfits_allowed_ = kMostMisfits * (format.views - 1);
}

void InstantReader::read_depth(const PairedInstant& paired, RawInstant& out) {
  DepthFormat& depth = out.format.depth;
  out.maps.resize(out.format.views);
  std::optional<GstVideoInfo> first;
  for (const PairedInput& input : paired.inputs) {
    if (input.kind != PairerInput::Kind::kDepth || !input.info) continue;
    const auto view = std::find(indices_.begin(), indices_.end(), input.index) - indices_.begin();
    if (view == std::ssize(indices_)) {
      throw InvalidInput(text("there is a depth_", input.index, ", but no view ", input.index));
    }
    const GstVideoInfo& info = input.frame ? input.frame->info : *input.info;
    if (!first) first = info;
    if (info.width != first->width || info.height != first->height || info.finfo != first->finfo) {
      throw InvalidInput(text("depth_", input.index, " is ", info.width, "x", info.height, " ",
                              GST_VIDEO_INFO_NAME(&info), ", but another map is ", first->width,
                              "x", first->height, " ", GST_VIDEO_INFO_NAME(&*first),
                              "; all maps must be of one size and format"));
    }
    depth.view_mask |= 1 << view;
    depth.width = info.width;
    depth.height = info.height;
    depth.samples = samples_of(info);
    if (!input.frame) continue;
    const auto map = std::make_shared<Frame>(info, input.frame->buffer.get(), GST_MAP_READ);
    out.owners.push_back(map);
    out.maps[view] = map->plane(0);
  }
}

void InstantReader::read_panels(const PairedInstant& paired, RawInstant& out) {
  for (const PairedInput& input : paired.inputs) {
    if (input.kind != PairerInput::Kind::kPanel || !input.frame) continue;
    const GstVideoInfo& info = input.frame->info;
    out.panels[input.index] = {read_view(readers_[kMaxViews + input.index], *input.frame, out),
                               colour_of(info),
                               {info.par_n, info.par_d}};
  }
}

RawInstant InstantReader::read(const PairedInstant& paired, const Properties& properties,
                               const MeasuredCamera& measured) {
  indices_.clear();
  RawInstant out;
  out.time = paired.time;
  if (paired.inputs[0].kind == PairerInput::Kind::kStereo) {
    read_stereo(paired.lead, properties, out);
  } else {
    read_views(paired, out);
  }
  const auto number = [&](const char* name) { return static_cast<float>(properties.real(name)); };
  Camera camera = measured.camera_for(out.format);
  if (number("focal-length") > 0) {
    camera.focal_length_px = number("focal-length");
  } else if (!measured.is_sure_for(out.format) && !std::exchange(told_of_shape_, true)) {
    warning_ = text("the views were rectified at ", measured.width, "x", measured.height,
                    ", and come at ", out.format.width, "x", out.format.height,
                    ", of another shape; the focal length is taken to be ", camera.focal_length_px,
                    " pixels, so set focal-length if that is wrong");
  }
  if (number("baseline") > 0) camera.baseline_mm = number("baseline");
  out.format.camera = camera;
  place_views(properties.string("positions"), measured, out.format);
  read_panels(paired, out);
  read_depth(paired, out);
  DepthFormat& depth = out.format.depth;
  if (depth.view_mask == 0) return out;
  set_depth_units(depth, static_cast<DepthUnits>(properties.integer("depth-format")),
                  number("disparity-scale"), number("z-near"), number("z-far"));
  depth.lens = {number("centre-x"), number("centre-y"), number("focal-length-y")};
  return out;
}

}  // namespace mvd::gst
