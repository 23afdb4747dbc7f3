#include "sender/packing_stage.h"

#include <cmath>

#include "choice/rectification.h"
#include "common/metas.h"
#include "depth/packer.h"
#include "image/error.h"
#include "sampling/packer.h"
#include "sender/downstream.h"

namespace mvd::gst {
namespace {

constexpr int64_t kOriginalsBudget = 256000;
constexpr int kRectificationTries = 4;
constexpr int kRectificationGap = 30;
constexpr double kMostMismatch = 4.5;  // Pixels. The disparity search follows this much.

/// For an enumeration whose first value is "auto".
template <class T>
std::optional<T> unless_auto(int value) {
  return value == 0 ? std::nullopt : std::optional(static_cast<T>(value - 1));
}

GstVideoInfo packed_info(const StreamFormat& format, const Arrangement& arrangement) {
  GstVideoInfo info =
      video_info(format, GST_VIDEO_FORMAT_I420, arrangement.width, arrangement.height);
  const Lattice& lattice = arrangement.views[base_view(format.views)].texture.lattice;
  gst_util_fraction_multiply(info.par_n, info.par_d, lattice.step_x, lattice.step_y, &info.par_n,
                             &info.par_d);
  gst_util_fraction_multiply(info.fps_n, info.fps_d, arrangement.pictures, 1, &info.fps_n,
                             &info.fps_d);
  return info;
}

/// The pictures of an instant share its time evenly.
void stamp(const std::vector<BufferRef>& pictures, const InputFrame& lead) {
  GstBuffer* given = lead.buffer.get();
  GstClockTime duration = GST_BUFFER_DURATION(given);
  if (!GST_CLOCK_TIME_IS_VALID(duration) && lead.info.fps_n > 0) {
    duration = gst_util_uint64_scale(GST_SECOND, lead.info.fps_d, lead.info.fps_n);
  }
  const size_t count = pictures.size();
  // At an unknown rate, a millisecond keeps them apart in every container.
  const GstClockTime step = lead.info.fps_n > 0 ? duration / count : GST_MSECOND;
  for (size_t k = 0; k < count; ++k) {
    GST_BUFFER_PTS(pictures[k].get()) = GST_BUFFER_PTS(given) + k * step;
    GST_BUFFER_DURATION(pictures[k].get()) = count == 1 ? duration : step;
  }
  if (GST_BUFFER_IS_DISCONT(given)) GST_BUFFER_FLAG_SET(pictures[0].get(), GST_BUFFER_FLAG_DISCONT);
}

}  // namespace

Specs packing_properties() {
  return {
      enum_spec("layout", "Which samples of each view are sent",
                {{"auto", "Chosen from the content and the rate"},
                 {"full", "All"},
                 {"rows", "Every other row; neighbours keep the others"},
                 {"columns", "Every other column; neighbours keep the others"},
                 {"chessboard", "Every other sample; neighbours keep the others"},
                 {"quarter", "Half each way; neighbours keep another phase"},
                 {"mixed", "All of the middle view, and a quarter of the others"}}),
      enum_spec("packing", "How the views become pictures",
                {{"auto", "Chosen from the content and the rate"},
                 {"frame", "One picture for each instant"},
                 {"alternate", "The views take turns, so that the codec predicts across them"}}),
      real_spec("prefilter",
                "Low-pass before sampling, from 0 (plain decimation) to 1 (Lanczos); -1 chooses",
                -1, 1, -1),
      int_spec("max-pixel-rate", "Most luma samples a second for the codec; 0 is no limit", 0,
               G_MAXINT, 0),
      enum_spec("depth-layout", "Which samples of each depth map are sent",
                {{"auto", "Chosen from the rate"},
                 {"full", "All"},
                 {"rows", "Every other row; neighbours keep the others"},
                 {"quarter", "Half each way"}}),
      threads_spec(),
  };
}

PackingStage::PackingStage(Element& element, GstPad* source)
    : element_(element), source_(source), workers_(element.properties().integer("n-threads")) {}

void PackingStage::hold(EventRef event) {
  if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) {
    stream_start_ = std::move(event);
    stream_started_ = false;
  } else if (gst_event_has_name(event.get(), "mvd-camera") != FALSE) {
    double focal_length = 0;
    double baseline = 0;
    gst_structure_get(gst_event_get_structure(event.get()), "focal-length", G_TYPE_DOUBLE,
                      &focal_length, "baseline", G_TYPE_DOUBLE, &baseline, nullptr);
    camera_ = {static_cast<float>(focal_length), static_cast<float>(baseline)};
  } else if (held_.empty() && sent_segment_ && caps_sent_) {
    push_event(std::move(event));
  } else if (GST_EVENT_TYPE(event.get()) != GST_EVENT_GAP) {
    held_.push_back(std::move(event));
  }
}

void PackingStage::push_event(EventRef event) const {
  gst_pad_push_event(source_, event.release());
}

void PackingStage::end() {
  if (stream_start_ && !stream_started_) push_event(EventRef(gst_event_copy(stream_start_.get())));
  stream_started_ = true;
  push_event(EventRef(gst_event_new_eos()));
}

void PackingStage::flushed() {
  sent_segment_.reset();
  // Encoders keep their references across a flush, and decoders do not.
  feedback_->want_keyframe();
}

Demand PackingStage::demand() const {
  const Properties& properties = element_.properties();
  Demand demand;
  demand.layout = unless_auto<Layout>(properties.integer("layout"));
  demand.packing = unless_auto<Packing>(properties.integer("packing"));
  if (properties.real("prefilter") >= 0) demand.prefilter = properties.real("prefilter");
  demand.max_pixel_rate = properties.integer("max-pixel-rate");
  demand.fixed_headers = has_fixed_headers(source_);
  steering_->describe(demand);
  const QueryRef query(
      gst_query_new_custom(GST_QUERY_CUSTOM, gst_structure_new_empty(kMethodQuery)));
  int method = 0;
  if (gst_pad_peer_query(source_, query.get()) != FALSE &&
      gst_structure_get_int(gst_query_get_structure(query.get()), "method", &method) != FALSE) {
    demand.method = static_cast<Method>(method);
  }
  return demand;
}

Steering::Needs PackingStage::needs(const Demand& asked) const {
  Steering::Needs needs{arrangement_.pictures, choice_.qp_drop};
  if (asked.fixed_headers && asked.codec == Codec::kH265 && !asked.qp) {
    needs.fixed_width = arrangement_.width;
    needs.fixed_height = arrangement_.height;
    needs.fixed_sample_rate =
        static_cast<double>(arrangement_.pixels()) * instants_a_second(*format_);
  }
  return needs;
}

void PackingStage::check_rectified(const RawInstant& raw) {
  if (rectification_checks_ >= kRectificationTries || instants_ % kRectificationGap != 0 ||
      raw.format.views < 2 || !raw.whole) {
    return;
  }
  const auto mismatch = vertical_mismatch(raw.views[0][0], raw.views[1][0]);
  rectification_checks_ += mismatch ? kRectificationTries : 1;
  if (mismatch && *mismatch > kMostMismatch) {
    element_.warn(text("the views are not rectified: they show the same things ",
                       std::round(*mismatch * 10) / 10,
                       " pixels apart vertically, so they cannot help each other; put mvdrectify "
                       "before this element"));
  }
}

void PackingStage::begin(const StreamFormat& format, const Choice& choice) {
  arrangement_ = arrange(format);
  StreamFormat coded = format;
  // x265enc does not start at an unknown frame rate.
  if (format.frame_rate.numerator == 0 && demand().codec == Codec::kH265) {
    coded.frame_rate = {30, 1};
  }
  if (pool_.configure(packed_info(coded, arrangement_))) caps_sent_ = false;
  feedback_->forget_errors_before(instants_);
  if (format_) feedback_->want_keyframe();
  format_ = format;
  choice_ = choice;
}

void PackingStage::push_events(const PairedInstant& paired) {
  // Copies, since a pad does not send the same sticky event twice.
  if (stream_start_ && !stream_started_) push_event(EventRef(gst_event_copy(stream_start_.get())));
  if (!caps_sent_) push_event(pool_.caps_event());
  if (sent_segment_ != paired.lead.segment) {
    sent_segment_ = paired.lead.segment;
    push_event(EventRef(gst_event_copy(sent_segment_.get())));
  }
  stream_started_ = caps_sent_ = true;
  for (EventRef& event : held_) push_event(std::move(event));
  held_.clear();
  if (const auto count = feedback_->take_keyframe(paired.lead.time)) {
    push_event(EventRef(gst_video_event_new_downstream_force_key_unit(
        GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, TRUE, *count)));
  }
}

std::vector<BufferRef> PackingStage::pack(const RawInstant& raw, Method method,
                                          int64_t added_bytes) {
  std::vector<BufferRef> buffers;
  std::vector<std::unique_ptr<Frame>> frames;
  std::vector<Picture> pictures;
  const std::shared_ptr<Originals> originals = originals_.take();
  PackedPicture packed{.format = raw.format,
                       .prefilter = choice_.prefilter,
                       .instant = instants_,
                       .expected_noise = chooser_.expected_noise(),
                       .originals = originals,
                       .feedback = feedback_,
                       .added_bytes = added_bytes,
                       .cut = chooser_.saw_cut()};
  for (; packed.index < arrangement_.pictures; ++packed.index) {
    GstBuffer* buffer = buffers.emplace_back(pool_.take()).get();
    set_cargo(buffer, std::make_shared<PackedPicture>(packed));
    frames.push_back(std::make_unique<Frame>(pool_.info(), buffer, GST_MAP_READWRITE));
    pictures.push_back(frames.back()->picture());
  }
  pack_views(raw.views, arrangement_, choice_.prefilter, pictures, workers_);
  if (raw.format.depth.view_mask != 0) {
    pack_depth(raw.maps, raw.format, arrangement_, pictures, workers_);
  }
  originals->take(raw.views, {pictures.begin(), pictures.end()}, arrangement_,
                  method == Method::kWfip ? 0 : kOriginalsBudget, instants_);
  return buffers;
}

GstFlowReturn PackingStage::push(const PairedInstant& paired) {
  if (!steering_) steering_.emplace(source_);
  const Demand asked = demand();
  RawInstant raw = reader_.read(paired, element_.properties(), camera_);
  const auto depth_layout = unless_auto<DepthLayout>(element_.properties().integer("depth-layout"));
  const auto code_depth = [&](double qp) {
    if (raw.format.depth.view_mask != 0) choose_depth_coding(raw.format, depth_layout, qp);
  };
  // At a fixed bitrate, one QP stands for all, so that the depth coding never changes by itself.
  code_depth(asked.qp.value_or(30));
  const Feedback::Report report = feedback_->take(instants_);
  const Choice choice = chooser_.choose(raw.format, raw.views, asked, {report.coding_error});
  raw.format.layout = choice.layout;
  raw.format.packing = choice.packing;
  if (raw.format != format_ || choice != choice_) {
    validate(raw.format);
    begin(raw.format, choice);
  }
  if (steering_->steer(needs(asked))) {
    stream_started_ = caps_sent_ = false;
    sent_segment_.reset();
    feedback_->take_keyframe(paired.lead.time);  // It starts with one anyway.
  }
  check_rectified(raw);
  std::vector<BufferRef> pictures = pack(raw, asked.method, report.added_bytes);
  reader_.release();
  ++instants_;
  stamp(pictures, paired.lead);
  push_events(paired);
  GstFlowReturn flow = GST_FLOW_OK;
  for (BufferRef& picture : pictures) {
    if (flow == GST_FLOW_OK) flow = gst_pad_push(source_, picture.release());
  }
  if (flow == GST_FLOW_NOT_NEGOTIATED) {
    throw InvalidInput(text("the encoder, or what follows it, does not take the packed picture of ",
                            arrangement_.width, "x", arrangement_.height,
                            " in I420; check that the codec is the one that downstream expects"));
  }
  return flow;
}

}  // namespace mvd::gst
