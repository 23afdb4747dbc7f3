#include <deque>

#include "api/convert.h"
#include "receiver/reader.h"
#include "receiver/restorer.h"
#include "sender/sender.h"

namespace mvd::api {

const char* version() { return MVD_VERSION; }

struct Sender::State {
  explicit State(const SenderSettings& settings) : sender(settings.threads) {
    format.views = settings.views;
    format.width = settings.view.width;
    format.height = settings.view.height;
    format.layout = named("layout", settings.layout, Layout::kMixed);
    format.camera = {settings.focal_length_px, settings.baseline_mm};
    validate(format);
    FitSettings fit;
    fit.method = named("fusion", settings.fusion, Method::kLearned);
    check_fit(format, fit);
    check_prefilter(settings.prefilter);
    sender.marker().configure(fit);
    demand.layout = format.layout;
    demand.packing = format.packing;
    demand.prefilter = settings.prefilter;
    demand.method = fit.method;
    demand.format_version = 1;  // Its users cannot say what their receivers read.
  }

  StreamFormat format;
  Demand demand;
  mvd::Sender sender;
  std::deque<PlannedPicture> waiting;
};

Sender::Sender(const SenderSettings& settings) : state_(std::make_unique<State>(settings)) {}
Sender::~Sender() = default;

Size Sender::packed_size() const { return packed_size_of(arrange(state_->format)); }

void Sender::pack(const Image& views, const Image& packed) {
  State& state = *state_;
  const StreamFormat& format = state.format;
  const ConstPicture whole = checked("the picture of the views", views, whole_size_of(format));
  const Picture out = checked("the packed picture", packed, packed_size());
  if (state.waiting.size() == kMostWaiting) {
    throw InvalidInput(text(kMostWaiting, " packed pictures are waiting; call fit for each"));
  }
  RawInstant raw{format, {}, std::vector<ConstBytes>(format.views)};
  for (int k = 0; k < format.views; ++k) {
    raw.views.push_back(whole.crop(k * format.width, 0, format.width, format.height));
  }
  // With no consumers, no instant is skipped.
  const Demand admitted = state.sender.admit(raw.time, state.demand).value_or(state.demand);
  state.waiting.push_back({state.sender.plan(raw, admitted)});
  state.sender.pack(raw, *state.waiting.back().plan, {out});
}

Bytes Sender::fit(const Image& decoded, bool keyframe, size_t coded_bytes) {
  State& state = *state_;
  const ConstPicture picture = checked("the decoded picture", decoded, packed_size());
  if (state.waiting.empty()) throw InvalidInput("no packed picture is waiting; call pack first");
  const PlannedPicture planned = std::move(state.waiting.front());
  state.waiting.pop_front();
  Marker& marker = state.sender.marker();
  marker.add({planned, coded_bytes, keyframe});
  marker.add_picture(planned.id(), {picture, nullptr});
  std::optional<MarkedUnit> marked = marker.take();
  return marked ? std::move(marked->side_data) : Bytes();
}

struct Receiver::State {
  explicit State(int threads) : workers(Workers::shared(threads)) {}

  const Recipe& recipe() const {
    if (!reader.recipe()) throw InvalidInput("no keyframe's side data has been accepted yet");
    return *reader.recipe();
  }

  std::shared_ptr<Workers> workers;
  Reader reader;
  Restorer restorer;
  std::shared_ptr<const Geometry> geometry;
};

Receiver::Receiver(int threads) : state_(std::make_unique<State>(threads)) {}
Receiver::~Receiver() = default;

bool Receiver::accept(std::span<const uint8_t> side_data, bool keyframe) {
  AccessUnitContent unit;
  unit.keyframe = keyframe;
  unit.has_slice = true;
  if (!side_data.empty()) unit.side_data.emplace_back(side_data.begin(), side_data.end());
  state_->reader.read(unit, {});
  return state_->reader.recipe() != nullptr;
}

Size Receiver::restored_size() const { return whole_size_of(state_->recipe().format); }

void Receiver::restore(const Image& decoded, const Image& views) {
  State& state = *state_;
  const Arrangement& packed = state.recipe().arrangement;
  if (packed.pictures != 1) {
    throw Unsupported("the stream's views take turns; use StreamReceiver, of <mvd/stream.h>");
  }
  const ConstPicture in = checked("the decoded picture", decoded, packed_size_of(packed));
  const Picture out = checked("the picture of the views", views, restored_size());
  const auto whole = state.restorer.add(
      {std::make_shared<Label>(Label{state.reader.recipe()}), {in, nullptr}}, *state.workers);
  if (!whole || !whole->warped) return;
  whole->warped->fuse(out, *state.workers);
  state.geometry = whole->warped->geometry;
}

std::vector<float> Receiver::eta() const { return state_->recipe().eta; }

std::vector<float> Receiver::disparity(int view) const {
  if (!state_->geometry) throw InvalidInput("no instant has been restored yet");
  return disparity_of(*state_->geometry, view);
}

float Receiver::depth_times_disparity() const {
  return focal_length_times_baseline(state_->recipe().format);
}

Bytes embed(Codec codec, std::span<const uint8_t> unit, std::span<const uint8_t> side_data) {
  if (side_data.empty()) return {unit.begin(), unit.end()};
  return write_access_unit(unit, byte_stream(codec), side_data, std::nullopt);
}

Bytes extract(Codec codec, std::span<const uint8_t> unit) {
  AccessUnitContent content = read_access_unit(unit, byte_stream(codec));
  return content.side_data.empty() ? Bytes() : std::move(content.side_data.back());
}

}  // namespace mvd::api
