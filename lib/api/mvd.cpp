#include "api/mvd/mvd.h"

#include <deque>

#include "choice/chooser.h"
#include "image/error.h"
#include "link/fitter.h"
#include "link/follower.h"
#include "sampling/packer.h"

namespace mvd::api {
namespace {

constexpr size_t kMostWaiting = 256;
constexpr int64_t kSamplesToFit = 200000;

template <class Enum>
Enum named(const char* what, const std::string& wanted, Enum last) {
  std::string names;
  for (int k = 0; k <= static_cast<int>(last); ++k) {
    if (wanted == name(static_cast<Enum>(k))) return static_cast<Enum>(k);
    names += text(k == 0 ? "" : ", ", name(static_cast<Enum>(k)));
  }
  throw InvalidInput(text(what, " is '", wanted, "'; it must be one of ", names));
}

Picture checked(const char* what, const Image& image, Size expected) {
  if (image.size != expected) {
    throw InvalidInput(text(what, " is ", image.size.width, "x", image.size.height, "; it must be ",
                            expected.width, "x", expected.height));
  }
  Picture picture;
  for (int p = 0; p < kPlanes; ++p) {
    picture.planes[p] = {image.planes[p], image.strides[p], plane_size(expected.width, p),
                         plane_size(expected.height, p)};
    if (picture[p].data == nullptr || picture[p].stride < picture[p].width) {
      throw InvalidInput(text("plane ", p, " of ", what,
                              " needs samples, and a stride of at least ", picture[p].width));
    }
  }
  return picture;
}

Size packed_size_of(const Arrangement& arrangement) {
  return {arrangement.width, arrangement.height};
}

Size whole_size_of(const StreamFormat& format) {
  return {format.width * format.views, format.height};
}

StreamFormat format_of(const SenderSettings& settings) {
  StreamFormat format;
  format.views = settings.views;
  format.width = settings.view.width;
  format.height = settings.view.height;
  format.layout = named("layout", settings.layout, Layout::kMixed);
  format.camera = {settings.focal_length_px, settings.baseline_mm};
  validate(format);
  return format;
}

FitSettings fit_settings_of(const SenderSettings& settings) {
  FitSettings fit;
  fit.method = named("fusion", settings.fusion, Method::kLearned);
  return fit;
}

double prefilter_of(const SenderSettings& settings, const Fitter& fitter) {
  const double prefilter = settings.prefilter.value_or(
      usual_prefilter(fitter.format().layout, fitter.settings().method));
  if (!(prefilter >= 0 && prefilter <= 1)) {
    throw InvalidInput(text("prefilter is ", prefilter, "; it must be from 0 to 1"));
  }
  return prefilter;
}

Framing byte_stream(Codec codec) {
  return {codec == Codec::kH264 ? mvd::Codec::kH264 : mvd::Codec::kH265, 0};
}

}  // namespace

Image make_image(Size size, Bytes& storage) {
  if (std::min(size.width, size.height) < 1 || size.width > kMaxViews * kMaxViewSize ||
      size.height > kMaxPackedSize) {
    throw InvalidInput(text("there can be no image of ", size.width, "x", size.height));
  }
  const size_t luma = size_t{1} * size.width * size.height;
  const int chroma_width = plane_size(size.width, 1);
  const size_t chroma = size_t{1} * chroma_width * plane_size(size.height, 1);
  storage.resize(luma + 2 * chroma);
  uint8_t* start = storage.data();
  return {
      size, {start, start + luma, start + luma + chroma}, {size.width, chroma_width, chroma_width}};
}

const char* version() { return MVD_VERSION; }

struct Sender::State {
  explicit State(const SenderSettings& settings)
      : fitter(format_of(settings), fit_settings_of(settings), 0),
        prefilter(prefilter_of(settings, fitter)),
        arrangement(arrange(fitter.format())),
        workers(settings.threads) {}

  Fitter fitter;
  double prefilter;
  Arrangement arrangement;
  Workers workers;
  Pool<Originals> spare;
  std::deque<std::shared_ptr<Originals>> waiting;
  uint64_t instants = 0;
};

Sender::Sender(const SenderSettings& settings) : state_(std::make_unique<State>(settings)) {}
Sender::~Sender() = default;

Size Sender::packed_size() const { return packed_size_of(state_->arrangement); }

void Sender::pack(const Image& views, const Image& packed) {
  State& state = *state_;
  const StreamFormat& format = state.fitter.format();
  const ConstPicture whole = checked("the picture of the views", views, whole_size_of(format));
  const Picture out = checked("the packed picture", packed, packed_size());
  if (state.waiting.size() == kMostWaiting) {
    throw InvalidInput(text(kMostWaiting, " packed pictures are waiting; call fit for each"));
  }
  std::vector<ConstPicture> parts(format.views);
  for (int k = 0; k < format.views; ++k) {
    parts[k] = whole.crop(k * format.width, 0, format.width, format.height);
  }
  pack_views(parts, state.arrangement, state.prefilter, {out}, state.workers);
  state.waiting.push_back(state.spare.take());
  state.waiting.back()->take(parts, {out}, state.arrangement, kSamplesToFit, state.instants++);
}

Bytes Sender::fit(const Image& decoded, bool keyframe, size_t coded_bytes) {
  State& state = *state_;
  const ConstPicture picture = checked("the decoded picture", decoded, packed_size());
  if (state.waiting.empty()) throw InvalidInput("no packed picture is waiting; call pack first");
  const auto originals = std::move(state.waiting.front());
  state.waiting.pop_front();
  state.fitter.count(coded_bytes);
  std::optional<Measurement> measurement;
  if (state.fitter.plan(keyframe, coded_bytes)) {
    measurement = state.fitter.measure({picture}, *originals, state.workers);
  }
  const auto data = state.fitter.decide(keyframe, measurement, 0);
  return data ? write_side_data(*data) : Bytes();
}

struct Receiver::State {
  explicit State(int threads) : workers(threads) {}

  const Recipe& recipe() const {
    if (!follower.recipe()) throw InvalidInput("no keyframe's side data has been accepted yet");
    return *follower.recipe();
  }

  Workers workers;
  Follower follower;
  Warper warper;
  std::shared_ptr<const Geometry> geometry;
};

Receiver::Receiver(int threads) : state_(std::make_unique<State>(threads)) {}
Receiver::~Receiver() = default;

bool Receiver::accept(std::span<const uint8_t> side_data, bool keyframe) {
  AccessUnitContent unit;
  unit.keyframe = keyframe;
  unit.has_slice = true;
  if (!side_data.empty()) unit.side_data.emplace_back(side_data.begin(), side_data.end());
  state_->follower.follow(unit);
  return state_->follower.recipe() != nullptr;
}

Size Receiver::restored_size() const { return whole_size_of(state_->recipe().format); }

void Receiver::restore(const Image& decoded, const Image& views) {
  State& state = *state_;
  const Recipe& recipe = state.recipe();
  if (recipe.arrangement.pictures != 1) {
    throw Unsupported("the stream's views take turns; send it with packing=frame, or use mvddec");
  }
  const ConstPicture in =
      checked("the decoded picture", decoded, packed_size_of(recipe.arrangement));
  const Picture out = checked("the picture of the views", views, restored_size());
  const auto instant = state.warper.prepare(recipe.format, {in}, recipe.fusion->preparation(),
                                            recipe.weights.noise, state.workers);
  recipe.fusion->fuse(*instant, out, state.workers);
  state.geometry = instant->geometry;
}

std::vector<float> Receiver::eta() const { return state_->recipe().eta; }

std::vector<float> Receiver::disparity(int view) const {
  const auto& geometry = state_->geometry;
  if (!geometry) throw InvalidInput("no instant has been restored yet");
  const StreamFormat& format = geometry->format;
  if (view < 0 || view >= format.views) {
    throw InvalidInput(text("there is no view ", view, "; the stream has ", format.views));
  }
  if (!geometry->has_fields || format.views == 1) return {};
  const int side = view + 1 < format.views ? 1 : 0;
  const Field& field = geometry->fields[view][side];
  // Scaled to positions that are 1 apart, which is what the baseline is for.
  const float step = format.positions[view] - format.positions[neighbour_of(view, side)];
  std::vector<float> pixels;
  pixels.reserve(size_t{1} * format.width * format.height);
  for (int y = 0; y < format.height; ++y) {
    const auto* shift_q4 = field.shift_q4.row(y / kCell);
    for (int x = 0; x < format.width; ++x) {
      const int cell = x / kCell;
      pixels.push_back(static_cast<float>(shift_q4[cell]) / (16 * step));
    }
  }
  return pixels;
}

float Receiver::depth_times_disparity() const {
  const Camera& camera = state_->recipe().format.camera;
  return camera.focal_length_px * camera.baseline_mm;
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
