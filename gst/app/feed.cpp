#include "app/feed.h"

#include <algorithm>
#include <utility>

#include "common/metas.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

/// Views that take turns each need one of their own.
constexpr int64_t kMillisecond = 1'000'000;
constexpr int64_t kUsualStep = GST_SECOND / 30;

template <bool kIsLive>
gboolean answer(GstPad* pad, GstObject* parent, GstQuery* query) {
  if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) return gst_pad_query_default(pad, parent, query);
  gst_query_set_latency(query, kIsLive, 0, GST_CLOCK_TIME_NONE);
  return TRUE;
}

std::string size_of(const Image& image) { return text(image.info.width, "x", image.info.height); }

Image unknown_like(const Image& map) {
  const int width = map.fields.width;
  const auto zeros =
      std::make_shared<std::vector<uint16_t>>(static_cast<size_t>(width) * map.fields.height);
  return Image::around(
      {MVD_MILLIMETRES, width, map.fields.height, {zeros->data()}, {ptrdiff_t{2} * width}}, zeros);
}

}  // namespace

Feed::~Feed() {
  for (auto& [place, inlet] : inlets_) gst_pad_set_active(inlet.own.get(), FALSE);
}

void Feed::check(const std::map<Place, Image>& images) const {
  const auto first = images.find({MVD_VIEW, 0});
  if (first == images.end()) throw InvalidInput("the frame has no view 0");
  const GstVideoInfo& lead = first->second.info;
  int views = 0;
  const Image* map = nullptr;
  for (const auto& [place, image] : images) {
    const auto [part, index] = place;
    const std::string name = text(part == MVD_VIEW    ? "view "
                                  : part == MVD_DEPTH ? "the depth of view "
                                                      : "panel ",
                                  index);
    const auto refuse = [&, size = size_of(image)](const std::string& why) {
      throw InvalidInput(text(name, " is ", size, "; ", why));
    };
    const auto [least, most] = std::minmax(image.info.width, image.info.height);
    if (part != MVD_DEPTH && !settings_.is_one_picture &&
        (least < kMinViewSize || most > kMaxViewSize))
      refuse(text("each must be from ", kMinViewSize, " to ", kMaxViewSize));
    if (part == MVD_VIEW && index != views++)
      throw InvalidInput(text("the frame has no view ", views - 1));
    if (part == MVD_VIEW && size_of(image) != size_of(first->second))
      refuse(text("all views must be of one size, and view 0 is ", size_of(first->second)));
    if (part != MVD_PANEL && settings_.is_fixed && count_ > 0) check_sameness(place, image, name);
    if (part != MVD_DEPTH) continue;
    if (index >= views && !settings_.is_one_picture)
      throw InvalidInput(text("there is depth for view ", index, ", but no such view"));
    if (image.info.width > lead.width || image.info.height > lead.height)
      refuse(text("it must be no larger than its view, which is ", size_of(first->second)));
    if (map != nullptr && size_of(image) != size_of(*map)) refuse("all maps must be of one size");
    map = &image;
  }
  if (views_ != 0 && views != views_)
    throw InvalidInput(text("the frame has ", views, " views, and the first had ", views_));
  if (settings_.is_one_picture && views > 1)
    throw InvalidInput(
        "with input-views or input-mode, a frame has one picture that holds all views");
  if (!settings_.positions.empty() && std::ssize(settings_.positions) != views)
    throw InvalidInput(
        text("there are ", settings_.positions.size(), " positions for ", views, " views"));
  double focal_length = 0;
  double baseline = 0;
  g_object_get(encoder_, "focal-length", &focal_length, "baseline", &baseline, nullptr);
  if (map != nullptr && views > 1 && (focal_length == 0 || baseline == 0))
    throw InvalidInput("several views with depth need the options focal-length and baseline");
}

void Feed::check_sameness(Place place, const Image& image, const std::string& name) const {
  const auto inlet = inlets_.find(place);
  const std::string way_out = "; MP4 and Matroska take no such change, but a .ts file does";
  if (inlet == inlets_.end() && place.first == MVD_DEPTH)
    throw InvalidInput(
        text(name, " was not in the first frame, where zeros would have done", way_out));
  if (inlet != inlets_.end() && inlet->second.size != size_of(image))
    throw InvalidInput(
        text(name, " is ", size_of(image), ", and was ", inlet->second.size, way_out));
}

/// A live frame's time is now. A recording keeps to its frame rate, or else to the capture times.
int64_t Feed::next_time(std::optional<int64_t> captured) {
  const std::optional<int64_t> before = std::exchange(captured_, captured);
  const auto [frames, seconds] = settings_.frame_rate;
  const int64_t least = count_ == 0 ? 0 : time_ + views_ * kMillisecond;
  if (settings_.is_live) {
    time_ =
        std::max(nanoseconds(gst_element_get_current_running_time(encoder_)).value_or(0), least);
  } else if (frames > 0) {
    time_ = static_cast<int64_t>(gst_util_uint64_scale(count_, GST_SECOND * seconds, frames));
  } else if (count_ > 0) {
    const double step =
        captured && before ? static_cast<double>(*captured) - static_cast<double>(*before) : 0;
    const bool is_likely = step >= static_cast<double>(least - time_) && step < 3600.0 * GST_SECOND;
    time_ += is_likely ? captured.value_or(0) - before.value_or(0) : kUsualStep;
  }
  ++count_;
  return time_;
}

Feed::Inlet Feed::open(Place place) const {
  const auto [part, index] = place;
  const std::string name = text(part == MVD_VIEW    ? "view_"
                                : part == MVD_DEPTH ? "depth_"
                                                    : "panel_",
                                index);
  Inlet inlet{keep(gst_pad_new(name.c_str(), GST_PAD_SRC)),
              ObjectRef<GstPad>(part == MVD_VIEW && settings_.is_one_picture
                                    ? gst_element_get_static_pad(encoder_, "sink")
                                    : gst_element_request_pad_simple(encoder_, name.c_str())),
              nullptr};
  if (part == MVD_VIEW && !settings_.positions.empty() && !settings_.is_one_picture)
    g_object_set(inlet.encoders.get(), "position", settings_.positions[index], nullptr);
  gst_pad_set_query_function(inlet.own.get(), (settings_.is_live ? answer<true> : answer<false>));
  gst_pad_link_full(inlet.own.get(), inlet.encoders.get(), GST_PAD_LINK_CHECK_NOTHING);
  gst_pad_set_active(inlet.own.get(), TRUE);
  return inlet;
}

void Feed::push(Inlet& inlet, const Image& image, int64_t time,
                const Attachments* attachments) const {
  GstVideoInfo info = image.info;
  info.fps_n = settings_.frame_rate.numerator;
  info.fps_d = settings_.frame_rate.denominator;
  CapsRef caps(gst_video_info_to_caps(&info));
  GstPad* pad = inlet.own.get();
  if (!inlet.caps) gst_pad_push_event(pad, gst_event_new_stream_start(GST_PAD_NAME(pad)));
  if (!inlet.caps || gst_caps_is_equal(caps.get(), inlet.caps.get()) == FALSE)
    gst_pad_push_event(pad, gst_event_new_caps(caps.get()));
  if (!std::exchange(inlet.caps, std::move(caps))) {
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(pad, gst_event_new_segment(&segment));
  }
  BufferRef buffer = image.buffer();
  GST_BUFFER_PTS(buffer.get()) = time;
  set_frame_meta(buffer.get(), attachments);
  gst_pad_push(pad, buffer.release());
}

void Feed::push(AppFrame::Content content) {
  check(content.images);
  views_ = static_cast<int>(std::ranges::count_if(
      content.images, [](const auto& each) { return each.first.first == MVD_VIEW; }));
  std::optional<int64_t>& captured = content.remarks.capture_time;
  const int64_t time = next_time(captured);
  if (!captured && settings_.stamps_time) captured = g_get_real_time() * 1000;
  const Attachments attachments{std::move(content.remarks)};
  for (const auto& [place, image] : content.images) {
    if (!inlets_.contains(place)) inlets_[place] = open(place);
    Inlet& inlet = inlets_[place];
    if (std::exchange(inlet.size, size_of(image)) != size_of(image) && place.first == MVD_DEPTH)
      inlet.unknown = unknown_like(image);
  }
  // The leftmost view goes last, since it makes the instant of what has come.
  for (auto each = inlets_.rbegin(); each != inlets_.rend(); ++each) {
    auto& [place, inlet] = *each;
    const auto image = content.images.find(place);
    if (image == content.images.end() && inlet.unknown) {
      push(inlet, *inlet.unknown, time, nullptr);
    } else if (image == content.images.end()) {
      gst_pad_push_event(inlet.own.get(), gst_event_new_gap(time, GST_CLOCK_TIME_NONE));
    } else {
      push(inlet, image->second, time, place == Place{MVD_VIEW, 0} ? &attachments : nullptr);
    }
  }
}

bool Feed::end() {
  for (auto& [place, inlet] : inlets_) gst_pad_push_event(inlet.own.get(), gst_event_new_eos());
  return !inlets_.empty();
}

}  // namespace mvd::gst
