#include "sender/packing_stage.h"

#include "format/side_data.h"
#include "image/error.h"
#include "sender/coded_output.h"
#include "sender/fit_properties.h"
#include "sender/raw_output.h"

namespace mvd::gst {
namespace {

GstSegment segment_in(const std::shared_ptr<GstEvent>& event) {
  GstSegment segment;
  gst_event_copy_segment(event.get(), &segment);
  return segment;
}

bool count_time_alike(const GstSegment& a, const GstSegment& b) {
  return a.start == b.start && a.base == b.base && a.offset == b.offset && a.rate == b.rate &&
         a.stop == b.stop;
}

EventRef shifted(const std::shared_ptr<GstEvent>& event, GstClockTime shift) {
  if (shift == 0) return EventRef(gst_event_copy(event.get()));
  GstSegment segment = segment_in(event);
  for (guint64* time : {&segment.start, &segment.stop, &segment.position}) {
    if (GST_CLOCK_TIME_IS_VALID(*time)) *time += shift;
  }
  EventRef made(gst_event_new_segment(&segment));
  gst_event_set_seqnum(made.get(), GST_EVENT_SEQNUM(event.get()));
  return made;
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
               "The newest stream format to use; a lower one serves older receivers", 1,
               kFormatVersion, kFormatVersion),
      flag_spec("compatible", "Keep to one side-by-side picture that stock players show rightly",
                false),
      flag_spec("fixed-headers",
                "Keep to one coded size, for an MP4 or Matroska muxer in another pipeline", false),
      int_spec("links",
               "How many live destinations there are, if an mvdrtpsink among them is in another "
               "pipeline; 0 asks downstream",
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
      enum_spec("projection", "What the views show, for players and headsets",
                {{"auto", "As the stream that they were restored from, else flat"},
                 {"flat", "An ordinary camera's picture"},
                 {"vr180", "Half a sphere, by longitude and latitude"}}),
      threads_spec(),
  };
}

PackingStage::PackingStage(Element& element, GstPad* source, SenderOwner owner)
    : element_(element), source_(source), owner_(std::move(owner)), sender_(*owner_.sender) {}

void PackingStage::hold(EventRef event) {
  GstClockTime time = GST_CLOCK_TIME_NONE;
  guint count = 0;
  const GstEventType type = GST_EVENT_TYPE(event.get());
  if (holds_pictures() && (type == GST_EVENT_STREAM_START || type == GST_EVENT_SEGMENT_DONE))
    drain();
  // It would overtake them.
  if (holds_pictures() && type == GST_EVENT_GAP) return;
  if (gst_video_event_parse_downstream_force_key_unit(event.get(), nullptr, nullptr, &time, nullptr,
                                                      &count) != FALSE) {
    sender_.feedback().want_keyframe({"upstream asked for it", count}, nanoseconds(time));
  } else if (type == GST_EVENT_STREAM_START) {
    stream_start_ = std::move(event);
    stream_started_ = false;
  } else if (held_.empty() && sent_segment_) {
    push_event(std::move(event));
  } else if (type != GST_EVENT_GAP) {
    held_.push_back(std::move(event));
  }
}

void PackingStage::push_event(EventRef event) const {
  gst_pad_push_event(source_, event.release());
}

GstFlowReturn PackingStage::drain() {
  return output_ ? push_batches(output_->drain()) : GST_FLOW_OK;
}

void PackingStage::end() {
  drain();
  if (stream_start_ && !stream_started_) push_event(EventRef(gst_event_copy(stream_start_.get())));
  stream_started_ = true;
  push_event(EventRef(gst_event_new_eos()));
}

void PackingStage::flushed() {
  if (holds_pictures()) output_->drain();
  sent_segment_.reset();
  // Encoders keep their references across a flush, and decoders do not.
  sender_.feedback().want_keyframe({"the stream was flushed"});
  if (owner_.encodes) owner_.encodes->want_keyframes("the stream was flushed");
  sender_.ledger().clear();
  places_.reset();
}

void PackingStage::start_output() {
  if (owner_.built_in.own_codec) {
    output_ = std::make_unique<CodedOutput>(sender_, source_);
  } else {
    output_ = std::make_unique<RawOutput>(sender_, source_, element_.properties());
  }
  downstream_ = ask_downstream(source_);
}

bool PackingStage::has_fixed_headers() const {
  return downstream_.fixed_headers || properties_->flag("fixed-headers");
}

Demand PackingStage::demand() const {
  const Properties& properties = *properties_;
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
  demand.links = properties.integer("links");
  demand.fixed_headers = has_fixed_headers();
  demand.method = downstream_.method.value_or(demand.method);
  output_->describe(demand);
  BuiltIn built_in = owner_.built_in;
  if (built_in.properties != nullptr) built_in.properties = owners_properties_.get();
  describe(built_in, started_, demand);
  if (demand.own && owners_properties_->flag("keep-up")) demand.relief_step = governor_.step();
  return demand;
}

void PackingStage::log(int64_t time, const std::vector<std::string>& decisions) const {
  for (const std::string& decision : decisions) {
    GST_CAT_INFO_OBJECT(owner_.element->category(), owner_.element->self(), "at %.3f s, %s",
                        static_cast<double>(time) / GST_SECOND, decision.c_str());
  }
}

void PackingStage::push_events(Batch& batch) {
  // Copies, since a pad does not send the same sticky event twice.
  if (stream_start_ && (batch.restarts || !stream_started_))
    push_event(EventRef(gst_event_copy(stream_start_.get())));
  stream_started_ = true;
  if (batch.caps) push_event(EventRef(gst_event_new_caps(batch.caps.get())));
  if (batch.restarts || sent_segment_ != segment_) {
    sent_segment_ = segment_;
    push_event(shifted(segment_, batch.shift));
  }
  for (EventRef& event : held_) push_event(std::move(event));
  held_.clear();
  if (batch.keyframe) push_event(std::move(batch.keyframe));
}

GstFlowReturn PackingStage::push_batches(std::vector<Batch> batches) {
  GstFlowReturn flow = GST_FLOW_OK;
  for (Batch& batch : batches) {
    if (flow == GST_FLOW_OK) push_events(batch);
    output_->before_buffers();
    for (BufferRef& buffer : batch.buffers) {
      if (flow == GST_FLOW_OK) flow = gst_pad_push(source_, buffer.release());
    }
  }
  return flow;
}

/// True if there are further encodes.
bool PackingStage::regroup(int64_t time, const Demand& asked) {
  if (!owner_.encodes || !sent_segment_ || holds_pictures()) return false;
  const int most = owners_properties_->integer("encodes");
  owner_.encodes->regroup(time, asked.kbit_rate, {most > 0 ? most : 2, most > 0});
  const EncodePlaces places = owner_.encodes->places();
  has_had_others_ |= !places.empty();
  if (std::exchange(places_, places) != places && has_had_others_) push_event(event_of(places));
  log(time, owner_.encodes->take_decisions());
  return !places.empty();
}

void PackingStage::push_others(const RawInstant& raw, const Demand& asked) {
  const Stopwatch watch;
  const std::vector<Encodes::Unit> units =
      owner_.encodes->send(raw, asked, fit_settings(*owners_properties_));
  coding_seconds_ += watch.seconds();
  for (const Encodes::Unit& unit : units) {
    const EncodePicture picture{
        unit.encode, BufferRef(gst_buffer_new_memdup(unit.bytes.data(), unit.bytes.size())),
        CapsRef(gst_caps_new_simple(traits_of(asked.codec).elements.media_type, "stream-format",
                                    G_TYPE_STRING, "byte-stream", "alignment", G_TYPE_STRING, "au",
                                    nullptr))};
    GstBuffer* buffer = picture.buffer.get();
    stamp(buffer, unit.planned);
    GST_BUFFER_DTS(buffer) = GST_BUFFER_PTS(buffer);
    if (!unit.keyframe) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    push_event(event_of(picture));
  }
  log(raw.time, owner_.encodes->take_decisions());
}

GstFlowReturn PackingStage::push(ReadInstant instant) {
  RawInstant& raw = instant.raw;
  const int64_t time = raw.time;
  properties_ = instant.properties;
  owners_properties_ = instant.owners_properties;
  if (!output_) start_output();
  // Pictures of two segments must not change places.
  if (holds_pictures() && !count_time_alike(segment_in(segment_), segment_in(instant.segment))) {
    if (const GstFlowReturn flow = drain(); flow != GST_FLOW_OK) return flow;
  }
  segment_ = instant.segment;
  const Demand asked = demand();
  if (!started_) started_ = asked;
  *owner_.ceiling_kbit = asked.foreign ? static_cast<int>(asked.foreign->kbit_rate) : 0;
  const bool has_others = regroup(time, asked);
  const std::optional<Demand> admitted = sender_.admit(time, asked);
  if (!admitted) log(time, sender_.decisions());
  const GstFlowReturn flow = admitted ? push_main(raw, *admitted, !has_others) : GST_FLOW_OK;
  if (has_others) push_others(raw, asked);
  if (const auto plan = std::exchange(plan_, nullptr);
      plan && instant.is_live && asked.own && owners_properties_->flag("keep-up"))
    govern(*plan, instant.reading_seconds);
  coding_seconds_ = 0;
  last_time_ = time;
  return flow;
}

void PackingStage::govern(const Plan& plan, double reading_seconds) {
  const double step = static_cast<double>(plan.time - last_time_.value_or(plan.time)) / GST_SECOND;
  const bool is_stated = plan.format.frame_rate.numerator > 0 || step <= 0;
  const Governor::Turn turn{
      clock_.seconds(),
      {reading_seconds, coding_seconds_, sender_.feedback().take_marking_seconds()},
      is_stated ? 1 / instants_a_second(plan.format) : step};
  if (const std::optional<std::string> news = governor_.count(turn, plan.format, plan.demand))
    owner_.element->tell(*news);
}

/// If it `is_last` to need the input, a camera gets that back before downstream can block.
GstFlowReturn PackingStage::push_main(RawInstant& raw, const Demand& admitted, bool is_last) {
  const Stopwatch watch;
  // A recording may have been linked in since.
  const std::shared_ptr<const Plan> plan = plan_ = sender_.plan(raw, admitted, [this] {
    downstream_.fixed_headers = ask_downstream(source_).fixed_headers;
    return has_fixed_headers();
  });
  if (const std::string warning = sender_.take_warning(); !warning.empty()) element_.warn(warning);
  delay_ =
      std::llround(GST_SECOND * waited_instants(plan->demand) / instants_a_second(plan->format));
  std::vector<Batch> batches = output_->make(raw, plan);
  if (is_last) raw = {};
  coding_seconds_ += watch.seconds();
  log(plan->time, sender_.decisions());
  const GstFlowReturn flow = push_batches(std::move(batches));
  if (flow == GST_FLOW_NOT_NEGOTIATED) {
    throw InvalidInput(
        text("the encoder, or what follows it, does not take the packed picture of ",
             plan->arrangement.width, "x", plan->arrangement.height,
             " in I420 or NV12; check that the codec is the one that downstream expects"));
  }
  return flow;
}

}  // namespace mvd::gst
