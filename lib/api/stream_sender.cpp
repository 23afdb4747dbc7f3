#include <map>

#include "api/convert.h"
#include "api/mvd/stream.h"
#include "pixels/fusion/weight_set.h"
#include "sender/sender.h"

namespace mvd::api {
namespace {

template <class Enum>
std::optional<Enum> unless_auto(const char* what, const std::string& wanted, Enum last) {
  return wanted == "auto" ? std::nullopt : std::optional(named(what, wanted, last));
}

void check_range(const char* what, int value, int least, int most) {
  if (value >= least && value <= most) return;
  throw InvalidInput(text(what, " is ", value, "; it must be from ", least, " to ", most));
}

Demand demand_of(const StreamSettings& settings) {
  check_prefilter(settings.prefilter);
  check_range("bitrate", settings.bitrate, 1, kMostKbitRate);
  check_range("qp", settings.qp.value_or(0), 0, kMostQp - 1);
  check_range("key_int_max", settings.key_int_max, 1, INT32_MAX);
  Demand demand;
  demand.layout = unless_auto("layout", settings.layout, Layout::kMixed);
  demand.packing = unless_auto("packing", settings.packing, Packing::kAlternate);
  const int depth =
      index_of("depth_layout", settings.depth_layout, {"auto", "full", "rows", "quarter"});
  if (depth > 0) demand.depth_layout = static_cast<DepthLayout>(depth - 1);
  demand.scale = scale_from(settings.scale_x, settings.scale_y);
  check_range("format_version", settings.format_version, 1, kFormatVersion);
  demand.format_version = settings.format_version;
  if (settings.effort != "auto")
    demand.effort = named("effort", settings.effort, FusionEffort::kBrief);
  if (!(std::abs(settings.depth_balance) <= 1))
    throw InvalidInput(
        text("depth_balance is ", settings.depth_balance, "; it must be from -1 to 1"));
  demand.depth_balance = settings.depth_balance;
  demand.depth_bound = depth_bound_from(settings.depth_error);
  demand.compatible = settings.compatible;
  demand.prefilter = settings.prefilter;
  demand.method = named("fusion", settings.fusion, Method::kLearned);
  demand.max_pixel_rate = settings.max_pixel_rate;
  demand.fixed_headers = settings.fixed_size;
  demand.codec = byte_stream(settings.codec).codec;
  demand.steerable = true;
  demand.placed_key_interval = settings.key_int_max;
  demand.regular_keyframes = settings.key_int_max != StreamSettings().key_int_max;
  demand.qp_is_constant = settings.qp.has_value();
  demand.qp = settings.qp;
  if (!settings.qp) {
    demand.kbit_rate = settings.bitrate;
    demand.kept_key_interval = settings.key_int_max;
  }
  return demand;
}

OwnEncoding own_encoding_of(const StreamSettings& settings, int threads) {
  check_range("buffer", settings.buffer, kLeastBufferMs, kMostBufferMs);
  return {index_of("speed_preset", settings.speed_preset, {kPresets.begin(), kPresets.end()}),
          settings.key_int_max, settings.buffer, threads};
}

FitSettings fit_settings_of(const StreamSettings& settings) {
  const int mode =
      index_of("eta_mode", settings.eta_mode, {"adaptive", "every-frame", "first-frame", "fixed"});
  return {named("fusion", settings.fusion, Method::kLearned),
          static_cast<EtaMode>(mode),
          settings.weight_set,
          settings.eta,
          settings.wfip_blocks,
          settings.wfip_compensation};
}

DepthUnits units_of(const StreamSettings& settings) {
  return named("depth_format", settings.depth_format, DepthUnits::kMpeg);
}

Colour colour_of(const StreamSettings& settings) {
  return {settings.colour[0], settings.colour[1], settings.colour[2], settings.full_range};
}

void read_views(std::span<const Image> views, const StreamSettings& settings, RawInstant& raw) {
  check_range("the number of views", static_cast<int>(views.size()), 1, kMaxViews);
  StreamFormat& format = raw.format;
  format.views = static_cast<int>(views.size());
  const auto has_samples = [](const Image& view) { return view.planes[0] != nullptr; };
  const auto first = std::find_if(views.begin(), views.end(), has_samples);
  if (first == views.end()) throw InvalidInput("no view has samples");
  const Size size = first->size;
  format.width = size.width;
  format.height = size.height;
  format.frame_rate = {settings.frame_rate[0], settings.frame_rate[1]};
  format.pixel_aspect = {settings.pixel_aspect[0], settings.pixel_aspect[1]};
  format.colour = colour_of(settings);
  format.camera = {settings.focal_length, settings.baseline};
  if (!settings.positions.empty() && settings.positions.size() != views.size()) {
    throw InvalidInput(
        text("there are ", settings.positions.size(), " positions for ", views.size(), " views"));
  }
  std::copy(settings.positions.begin(), settings.positions.end(), format.positions.begin());
  StreamFormat smallest = format;
  smallest.layout = Layout::kQuarter;
  smallest.packing = Packing::kAlternate;
  validate(smallest);
  for (const Image& view : views) {
    raw.views.push_back(has_samples(view) ? checked("a view", view, size) : Picture());
  }
  raw.stand_in_for_missing_views();
}

void read_maps(std::span<const DepthMap> maps, const StreamSettings& settings, RawInstant& raw) {
  if (maps.size() > raw.views.size()) {
    throw InvalidInput(
        text("there are ", maps.size(), " depth maps for ", raw.views.size(), " views"));
  }
  raw.maps.resize(raw.views.size());
  DepthFormat& depth = raw.format.depth;
  const DepthMap* first = nullptr;
  for (size_t view = 0; view < maps.size(); ++view) {
    const DepthMap& map = maps[view];
    if (map.samples == nullptr) continue;
    if (first == nullptr) first = &map;
    if ((map.bits != 8 && map.bits != 16) || map.bits != first->bits || map.size != first->size ||
        map.stride < ptrdiff_t{map.size.width} * map.bits / 8) {
      throw InvalidInput(
          text("depth map ", view, " is ", map.size.width, "x", map.size.height, " with ", map.bits,
               " bits and a stride of ", map.stride,
               "; all must be of one size and of 8 or 16 bits, with a stride that holds a row"));
    }
    depth.view_mask |= 1 << view;
    raw.maps[view] = {map.samples, map.stride, map.size.width, map.size.height};
  }
  if (first == nullptr) return;
  depth.width = first->size.width;
  depth.height = first->size.height;
  depth.samples = first->bits == 8 ? DepthSamples::kGray8 : DepthSamples::kGray16Little;
  set_depth_units(depth, units_of(settings), settings.disparity_scale, settings.z_near,
                  settings.z_far);
  depth.lens = {settings.centre_x, settings.centre_y, settings.focal_length_y};
}

std::vector<AccessUnit> units_of(std::vector<mvd::Sender::Sent> sent) {
  std::vector<AccessUnit> units;
  units.reserve(sent.size());
  for (mvd::Sender::Sent& each : sent) units.push_back({each.unit.id, std::move(each.unit.bytes)});
  return units;
}

}  // namespace

struct StreamSender::State {
  explicit State(int threads) : sender(threads) {
    own.threads = threads;
    sender.feedback().set_unannounced(false);
  }

  RawInstant instant_of(int64_t time, std::span<const Image> views,
                        std::span<const DepthMap> maps) {
    RawInstant raw = std::exchange(next, {});
    raw.format.projection = projection;
    raw.time = time;
    read_views(views, settings, raw);
    read_maps(maps, settings, raw);
    return raw;
  }

  mvd::Sender sender;
  RawInstant next;  // With what has been attached.
  StreamSettings settings;
  Demand demand;
  OwnEncoding own;
  int look_ahead_ms = 0;
  Projection projection = Projection::kFlat;
  std::array<Bytes, kMaxViews> storage;
  std::map<uint64_t, PlannedPicture> waiting;
};

StreamSender::StreamSender(const StreamSettings& settings, int threads)
    : state_(std::make_unique<State>(threads)) {
  configure(settings);
}
StreamSender::~StreamSender() = default;

void StreamSender::configure(const StreamSettings& settings) {
  const Demand demand = demand_of(settings);
  units_of(settings);
  const OwnEncoding own = own_encoding_of(settings, state_->own.threads);
  const FitSettings fit = fit_settings_of(settings);
  WeightSet::find(fit.weight_set);
  if (demand.codec != state_->demand.codec) want_keyframe();
  state_->sender.marker().configure(fit);
  state_->sender.feedback().want_method(fit.method);
  state_->own = own;
  state_->demand = demand;
  state_->settings = settings;
}

void StreamSender::want_keyframe() {
  state_->sender.feedback().want_keyframe({"it was asked for"});
}

void StreamSender::set_projection(const std::string& projection) {
  state_->projection = named("projection", projection, Projection::kVr180);
}

void StreamSender::attach(std::optional<int64_t> capture_time, std::span<const uint8_t> data) {
  check_user_bytes(data.size());
  state_->next.remarks = {capture_time, {data.begin(), data.end()}};
}

void StreamSender::attach_panel(int panel, const Image& picture) {
  check_panel(panel);
  const StreamSettings& settings = state_->settings;
  state_->next.panels[panel] = {checked("a panel", picture, picture.size), colour_of(settings)};
}

void StreamSender::announce(uint32_t id, const Consumer& consumer) {
  if (!(consumer.bitrate >= 0) || consumer.buffer < 0) {
    throw InvalidInput(text("the consumer has a bitrate of ", consumer.bitrate, " and a buffer of ",
                            consumer.buffer, "; each must be 0 or more"));
  }
  state_->sender.feedback().hear(
      id,
      {.wish = {consumer.bitrate, consumer.buffer, consumer.full, consumer.asks_for_keyframes},
       .reports_losses = consumer.reports_losses,
       .fixed_headers = consumer.fixed_headers},
      false);
}

void StreamSender::leave(uint32_t id) { state_->sender.feedback().hear(id, {.has_left = true}); }

void StreamSender::report_loss(int64_t time) { state_->sender.feedback().want_forget(time); }

std::vector<PackedPicture> StreamSender::pack(int64_t time, std::span<const Image> views,
                                              std::span<const DepthMap> maps) {
  State& state = *state_;
  if (state.waiting.size() >= kMostWaiting) {
    throw InvalidInput(text(kMostWaiting, " packed pictures are waiting; call add_coded for each"));
  }
  const RawInstant raw = state.instant_of(time, views, maps);
  const std::optional<Demand> admitted = state.sender.admit(time, state.demand);
  if (!admitted) return {};
  const std::shared_ptr<const Plan> plan = state.sender.plan(raw, *admitted);
  std::vector<PackedPicture> packed;
  std::vector<Picture> pictures;
  for (int index = 0; index < plan->arrangement.pictures; ++index) {
    const PlannedPicture planned{plan, index};
    const Image image = make_image(packed_size_of(plan->arrangement), state.storage[index]);
    pictures.push_back(checked("the packed picture", image, image.size));
    packed.push_back({planned.id(), image, plan->arrangement.pictures,
                      index == 0 && plan->keyframe.has_value(), constant_qp(*plan),
                      index == 0 ? plan->kbit_rate : std::nullopt});
    state.waiting[planned.id()] = planned;
  }
  state.sender.pack(raw, *plan, pictures);
  return packed;
}

void StreamSender::add_coded(uint64_t id, std::span<const uint8_t> unit) {
  State& state = *state_;
  const auto found = state.waiting.find(id);
  if (found == state.waiting.end()) throw InvalidInput(text("no packed picture has the id ", id));
  const Framing framing = {found->second.plan->demand.codec, 0};
  const AccessUnitContent content = read_access_unit(unit, framing);
  const PlannedPicture picture = std::move(state.waiting.extract(found).mapped());
  if (unit.empty()) return;
  if (!content.has_slice)
    throw InvalidInput("the access unit holds no slice of this codec behind a start code");
  state.sender.feedback().coded({picture.plan->instant, std::ssize(unit), content.keyframe});
  state.sender.marker().add({picture, unit, framing, content});
}

std::vector<AccessUnit> StreamSender::send(int64_t time, std::span<const Image> views,
                                           std::span<const DepthMap> maps) {
  State& state = *state_;
  if (!state.waiting.empty())
    throw InvalidInput("packed pictures are waiting; use pack or send, not both");
  Demand demand = state.demand;
  demand.kept_key_interval = demand.placed_key_interval = std::nullopt;
  demand.own = state.own;
  demand.own->look_ahead_ms = state.look_ahead_ms;
  return units_of(state.sender.send(state.instant_of(time, views, maps), demand));
}

void StreamSender::set_look_ahead(int milliseconds) {
  check_range("look_ahead", milliseconds, 0, kMostLookAheadMs);
  state_->look_ahead_ms = milliseconds;
}

std::vector<AccessUnit> StreamSender::drain() {
  return units_of(state_->sender.mark(state_->sender.drain()));
}

std::string StreamSender::take_warning() { return state_->sender.take_warning(); }

bool StreamSender::needs_decoded() const { return state_->sender.marker().needs_pictures(); }

void StreamSender::add_decoded(uint64_t id, const Image& decoded) {
  Marker& marker = state_->sender.marker();
  const ConstPicture picture = checked("the decoded picture", decoded, decoded.size);
  marker.add_picture(id, marker.awaits(id) ? copy_of(picture) : HeldPicture());
}

void StreamSender::finish() { state_->sender.marker().finish(); }

std::optional<AccessUnit> StreamSender::take() {
  std::optional<MarkedUnit> marked = state_->sender.marker().take();
  if (!marked) return std::nullopt;
  return AccessUnit{marked->id, std::move(marked->bytes)};
}

}  // namespace mvd::api
