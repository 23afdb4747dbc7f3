#include "sender/packing_stage.h"

#include "common/camera_event.h"
#include "common/metas.h"
#include "format/side_data.h"
#include "image/error.h"
#include "image/nv12.h"
#include "sender/downstream.h"

namespace mvd::gst {
namespace {

/// For an enumeration whose first value is "auto".
template <class T>
std::optional<T> unless_auto(int value) {
  return value == 0 ? std::nullopt : std::optional(static_cast<T>(value - 1));
}

GstVideoInfo packed_info(const Plan& plan, GstVideoFormat samples) {
  const Arrangement& arrangement = plan.arrangement;
  StreamFormat format = plan.format;
  format.pixel_aspect = packed_aspect(plan);
  // x265enc does not start at an unknown frame rate.
  if (format.frame_rate.numerator == 0 && plan.demand.codec == Codec::kH265 && !plan.demand.own) {
    format.frame_rate = {static_cast<int>(instants_a_second(format)), 1};
  }
  GstVideoInfo info = video_info(format, samples, arrangement.width, arrangement.height);
  gst_util_fraction_multiply(info.fps_n, info.fps_d, arrangement.pictures, 1, &info.fps_n,
                             &info.fps_d);
  return info;
}

GstClockTime duration_of(const InputFrame& lead) {
  const GstClockTime given = GST_BUFFER_DURATION(lead.buffer.get());
  if (GST_CLOCK_TIME_IS_VALID(given) || lead.info.fps_n == 0) return given;
  return gst_util_uint64_scale(GST_SECOND, lead.info.fps_d, lead.info.fps_n);
}

/// The pictures of an instant share its time evenly.
void stamp(const std::vector<BufferRef>& pictures, const InputFrame& lead, GstClockTime step) {
  GstBuffer* given = lead.buffer.get();
  const GstClockTime duration = duration_of(lead);
  const size_t count = pictures.size();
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
      int_spec("scale-x",
               "With layout=full: the width at which views are coded, in eighths from 2 to 8; 0 "
               "with scale-y=0 chooses",
               0, Scale::kWhole, 0),
      int_spec("scale-y", "The same for their height", 0, Scale::kWhole, 0),
      enum_spec(
          "effort", "How closely the receiver is to match and filter the views",
          {{"auto", "light at a bitrate, full at a QP, and brief past 1.5 megapixels a view"},
           {"full", "Fewest bits"},
           {"light", "Coarser matching"},
           {"brief", "Coarser still, with shorter filters, and none where the picture is flat"}}),
      int_spec("format-version",
               "The newest stream format to use; 1 for receivers of the first release", 1,
               kFormatVersion, kFormatVersion),
      flag_spec("compatible", "Keep to one side-by-side picture that stock players show rightly",
                false),
      flag_spec("fixed-headers",
                "Keep to one coded size, for an MP4 or Matroska muxer in another pipeline", false),
      int_spec("links",
               "How many live destinations there are, if an mvdrtpsink among them is in another "
               "pipeline; 0 looks downstream",
               0, 1000, 0),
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
      real_spec("depth-balance", "Moves bits to colour, at -1, or to depth, at 1", -1, 1, 0),
      real_spec("depth-error",
                "The largest error of any known distance, in percent from 0.05, whatever bits that "
                "takes; 0 sets none",
                0, 50, 0),
      threads_spec(),
  };
}

PackingStage::PackingStage(Element& element, GstPad* source, BuiltIn built_in)
    : element_(element),
      source_(source),
      built_in_(built_in),
      packer_(element.properties().integer("n-threads")) {}

void PackingStage::hold(EventRef event) {
  GstClockTime time = GST_CLOCK_TIME_NONE;
  guint count = 0;
  if (gst_video_event_parse_downstream_force_key_unit(event.get(), nullptr, nullptr, &time, nullptr,
                                                      &count) != FALSE) {
    packer_.feedback().want_keyframe(nanoseconds(time), count);
  } else if (GST_EVENT_TYPE(event.get()) == GST_EVENT_STREAM_START) {
    stream_start_ = std::move(event);
    stream_started_ = false;
  } else if (const auto camera = camera_in(event.get())) {
    camera_ = *camera;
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
  packer_.feedback().want_keyframe();
}

void PackingStage::look_downstream() {
  steering_.emplace(source_);
  if (!takes_i420(source_)) samples_ = GST_VIDEO_FORMAT_NV12;
  method_ = method_after(source_);
  fixed_headers_ = headers_are_fixed();
}

bool PackingStage::headers_are_fixed() const {
  return element_.properties().flag("fixed-headers") || has_fixed_headers(source_);
}

/// Branches come and go, so it looks again each second. The encoder's headers must not follow them.
Audience PackingStage::audience(int64_t time) {
  if (!audience_at_ || std::abs(time - *audience_at_) > static_cast<int64_t>(GST_SECOND)) {
    const bool had_link = audience_.has_link;
    audience_ = audience_of(source_);
    if (const int links = element_.properties().integer("links"); links > 0)
      audience_ = {links, true, false};
    if (audience_at_) audience_.has_link = had_link;
    audience_.needs_keyframes |=
        built_in_.properties != nullptr && built_in_.properties->is_set("key-int-max");
    audience_at_ = time;
  }
  return audience_;
}

Demand PackingStage::demand() const {
  const Properties& properties = element_.properties();
  Demand demand;
  demand.layout = unless_auto<Layout>(properties.integer("layout"));
  demand.packing = unless_auto<Packing>(properties.integer("packing"));
  demand.depth_layout = unless_auto<DepthLayout>(properties.integer("depth-layout"));
  if (properties.real("prefilter") >= 0) demand.prefilter = properties.real("prefilter");
  demand.scale = scale_from(properties.integer("scale-x"), properties.integer("scale-y"));
  if (properties.integer("effort") != 0)
    demand.effort = static_cast<FusionEffort>(properties.integer("effort"));
  demand.format_version = properties.integer("format-version");
  demand.compatible = properties.flag("compatible");
  demand.depth_balance = properties.real("depth-balance");
  demand.depth_bound = depth_bound_from(properties.real("depth-error"));
  demand.max_pixel_rate = properties.integer("max-pixel-rate");
  demand.fixed_headers = fixed_headers_;
  demand.method = method_.value_or(demand.method);
  if (steering_) steering_->describe(demand);
  describe(built_in_, started_, demand);
  return demand;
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
}

std::vector<BufferRef> PackingStage::pack(const RawInstant& raw,
                                          const std::shared_ptr<const Plan>& plan) {
  const Arrangement& packed = plan->arrangement;
  const bool planar = samples_ == GST_VIDEO_FORMAT_I420;
  const int width = plane_size(packed.width, 1);
  const int height = plane_size(packed.height, 1);
  const size_t area = size_t{1} * width * height;
  if (!planar) chroma_.resize(2 * area * packed.pictures);
  std::vector<BufferRef> buffers;
  std::vector<std::unique_ptr<Frame>> frames;
  std::vector<Picture> pictures;
  for (int index = 0; index < packed.pictures; ++index) {
    GstBuffer* buffer = buffers.emplace_back(pool_.take()).get();
    set_cargo(buffer, std::make_shared<PlannedPicture>(PlannedPicture{plan, index}));
    const Frame& frame =
        *frames.emplace_back(std::make_unique<Frame>(pool_.info(), buffer, GST_MAP_READWRITE));
    const auto spare = [&](int plane) {
      return Bytes{&chroma_[(2 * index + plane) * area], width, width, height};
    };
    pictures.push_back(planar ? frame.picture() : Picture{{frame.plane(0), spare(0), spare(1)}});
  }
  packer_.pack(raw, pictures);
  for (size_t k = 0; !planar && k < frames.size(); ++k)
    join_chroma(pictures[k], frames[k]->plane(1));
  return buffers;
}

GstFlowReturn PackingStage::push(const PairedInstant& paired) {
  if (!steering_) look_downstream();
  Demand asked = demand();
  if (!started_) started_ = asked;
  if (!packer_.feedback().apply_wishes(audience(paired.time), paired.time, asked))
    return GST_FLOW_OK;
  RawInstant raw = reader_.read(paired, element_.properties(), camera_);
  if (paired.lead.info.fps_n > 0) raw.duration = static_cast<int64_t>(duration_of(paired.lead));
  // A recording may have been linked in since.
  const std::shared_ptr<const Plan> plan = packer_.plan(raw, asked, [this](Demand& revised) {
    revised.fixed_headers = fixed_headers_ = headers_are_fixed();
  });
  for (const std::string& warning : {reader_.take_warning(), packer_.take_warning()}) {
    if (!warning.empty()) element_.warn(warning);
  }
  if (pool_.configure(packed_info(*plan, samples_))) caps_sent_ = false;
  const bool restarted = steering_->steer(*plan);
  if (restarted) {
    stream_started_ = caps_sent_ = false;
    sent_segment_.reset();
  }
  std::vector<BufferRef> pictures = pack(raw, plan);
  reader_.release();
  stamp(pictures, paired.lead, plan->picture_step);
  push_events(paired);
  if (plan->keyframe && !restarted) {
    push_event(EventRef(gst_video_event_new_downstream_force_key_unit(
        GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE, TRUE, *plan->keyframe)));
  }
  steering_->set_rate(*plan);
  GstFlowReturn flow = GST_FLOW_OK;
  for (BufferRef& picture : pictures) {
    if (flow == GST_FLOW_OK) flow = gst_pad_push(source_, picture.release());
  }
  if (flow == GST_FLOW_NOT_NEGOTIATED) {
    throw InvalidInput(
        text("the encoder, or what follows it, does not take the packed picture of ",
             plan->arrangement.width, "x", plan->arrangement.height,
             " in I420 or NV12; check that the codec is the one that downstream expects"));
  }
  return flow;
}

}  // namespace mvd::gst
