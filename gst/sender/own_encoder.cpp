#include "sender/own_encoder.h"

#include <utility>

#include "codec/avc.h"
#include "common/coded.h"
#include "common/metas.h"
#include "common/source_pad.h"
#include "common/video.h"
#include "image/error.h"
#include "sender/downstream.h"

namespace mvd::gst {
namespace {

constexpr const char* kH264Caps =
    "video/x-h264, stream-format={ byte-stream, avc }, alignment=au, "
    "profile={ high, high-4:4:4, main, constrained-baseline, baseline }";
constexpr const char* kH265Caps = "video/x-h265, stream-format=byte-stream, alignment=au";

/// What downstream takes of H.264.
struct Form {
  bool avc = false;
  std::string profile;
  int level_idc = 0;
};

constexpr int kLevel1b = 9;

std::string level_name(int idc) {
  return idc == kLevel1b ? "1b" : idc % 10 == 0 ? text(idc / 10) : text(idc / 10, ".", idc % 10);
}

/// 0 if any will do. An RTP payloader lists all up to the one that it needs stated.
int highest_level_in(const GstStructure* fields) {
  int highest = 0;
  if (gst_structure_has_field(fields, "level") == FALSE) return highest;
  for (const int idc :
       {kLevel1b, 10, 11, 12, 13, 20, 21, 22, 30, 31, 32, 40, 41, 42, 50, 51, 52, 60, 61, 62}) {
    const Structure one(gst_structure_new("video/x-h264", "level", G_TYPE_STRING,
                                          level_name(idc).c_str(), nullptr));
    if (gst_structure_can_intersect(fields, one.get()) != FALSE) highest = idc;
  }
  return highest;
}

Form form_for(GstPad* source) {
  const CapsRef ours(gst_caps_from_string(kH264Caps));
  const CapsRef theirs(gst_pad_peer_query_caps(source, nullptr));
  CapsRef common(gst_caps_intersect_full(theirs.get(), ours.get(), GST_CAPS_INTERSECT_FIRST));
  if (gst_caps_is_empty(common.get()) != FALSE) return {};
  common.reset(gst_caps_truncate(gst_caps_make_writable(common.release())));
  GstStructure* fields = gst_caps_get_structure(common.get(), 0);
  gst_structure_fixate_field_string(fields, "stream-format",
                                    loses_caps(source) ? "byte-stream" : "avc");
  for (const char* best : {"high", "main"}) {
    const Structure wish(
        gst_structure_new("video/x-h264", "profile", G_TYPE_STRING, best, nullptr));
    if (gst_structure_can_intersect(fields, wish.get()) != FALSE)
      gst_structure_fixate_field_string(fields, "profile", best);
  }
  gst_structure_fixate_field(fields, "profile");
  return {g_strcmp0(gst_structure_get_string(fields, "stream-format"), "avc") == 0,
          gst_structure_get_string(fields, "profile"), highest_level_in(fields)};
}

void describe(const std::vector<uint8_t>& keyframe, const Form& form, GstStructure* fields) {
  const std::vector<uint8_t> record = avc_record(keyframe);
  const int profile = record[1];
  // Below High, level 1b is written as 1.1 with a constraint flag.
  const int level =
      profile < 100 && record[3] == 11 && (record[2] & 0x10) != 0 ? kLevel1b : record[3];
  // As with x264enc, a stream of a lower profile goes by the name that was asked for.
  const char* own = profile == 66    ? "constrained-baseline"
                    : profile == 77  ? "main"
                    : profile == 100 ? "high"
                                     : "high-4:4:4";
  const bool is_asked = !form.profile.empty() && profile <= 100;
  gst_structure_set(fields, "profile", G_TYPE_STRING, is_asked ? form.profile.c_str() : own,
                    "level", G_TYPE_STRING, level_name(level).c_str(), nullptr);
  if (!form.avc) return;
  const BufferRef data(gst_buffer_new_memdup(record.data(), record.size()));
  gst_structure_set(fields, "codec_data", GST_TYPE_BUFFER, data.get(), nullptr);
}

class OwnEncoder : public Element {
 public:
  explicit OwnEncoder(GstElement* self) : Element(self), source_(add_pad("src")) {
    add_pad("sink");
  }

  void set_codec(Codec codec) {
    codec_ = codec;
    coder_ = std::make_unique<Coder>(codec);
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) != GST_QUERY_CAPS) return forward(pad, query);
    GstCaps* filter = nullptr;
    gst_query_parse_caps(query, &filter);
    CapsRef caps(gst_caps_from_string(codec_ == Codec::kH264 ? kH264Caps : kH265Caps));
    if (filter != nullptr)
      caps.reset(gst_caps_intersect_full(filter, caps.get(), GST_CAPS_INTERSECT_FIRST));
    gst_query_set_caps_result(query, caps.get());
    return true;
  }

  /// A request that comes before any picture has reached etaextract, or from the parser.
  bool source_event(GstPad* pad, EventRef event) override {
    return gst_video_event_is_force_key_unit(event.get()) != FALSE ||
           forward(pad, std::move(event));
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    switch (GST_EVENT_TYPE(event.get())) {
      case GST_EVENT_CAPS: {
        GstCaps* caps = nullptr;
        gst_event_parse_caps(event.get(), &caps);
        info_ = video_info(caps);
        raw_caps_.reset(gst_caps_ref(caps));
        return true;
      }
      case GST_EVENT_SEGMENT:
        gst_event_copy_segment(event.get(), &segment_);
        break;
      case GST_EVENT_FLUSH_STOP:
        waiting_.clear();
        break;
      default:
        // The plan has the request, which goes on once the keyframe's times are known.
        if (gst_video_event_is_force_key_unit(event.get()) != FALSE) return true;
    }
    return source_.push(std::move(event));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    const auto picture = cargo<PlannedPicture>(buffer.get());
    if (!picture || !raw_caps_) return GST_FLOW_NOT_NEGOTIATED;
    waiting_.resize(picture->index);
    waiting_.push_back(std::move(buffer));
    if (picture->index + 1 < picture->plan->arrangement.pictures) return GST_FLOW_OK;
    const std::vector<BufferRef> instant = std::exchange(waiting_, {});
    if (std::count(instant.begin(), instant.end(), nullptr) > 0) return GST_FLOW_OK;
    const std::vector<CodedPicture> coded = code(*picture->plan, instant);
    if (coded[0].keyframe)
      announce(*picture->plan, coded[0].bytes, GST_BUFFER_PTS(instant[0].get()));
    GstFlowReturn flow = GST_FLOW_OK;
    for (int index = 0; index < std::ssize(coded) && flow == GST_FLOW_OK; ++index) {
      const std::vector<uint8_t> bytes =
          form_.avc ? with_lengths(coded[index].bytes) : coded[index].bytes;
      BufferRef unit(gst_buffer_new_memdup(bytes.data(), bytes.size()));
      gst_buffer_copy_into(unit.get(), instant[index].get(), kTimesAndFlags, 0, -1);
      GST_BUFFER_DTS(unit.get()) = GST_BUFFER_PTS(unit.get());
      if (!coded[index].keyframe) GST_BUFFER_FLAG_SET(unit.get(), GST_BUFFER_FLAG_DELTA_UNIT);
      set_cargo(unit.get(), std::make_shared<Reconstructed>(
                                Reconstructed{{picture->plan, index}, coded[index].decoded}));
      flow = source_.push(std::move(unit));
    }
    return flow;
  }

 private:
  std::vector<CodedPicture> code(const Plan& plan, const std::vector<BufferRef>& instant) {
    // Like x264enc, it asks downstream only when its own input changes.
    if (codec_ == Codec::kH264 && negotiated_ != plan.format) {
      negotiated_ = plan.format;
      form_ = form_for(source_.get());
      coder_->allow_only(form_.profile == "main"               ? Profile::kMain
                         : form_.profile.ends_with("baseline") ? Profile::kBaseline
                                                               : Profile::kBest,
                         form_.level_idc);
    }
    std::vector<std::unique_ptr<Frame>> frames;
    std::vector<ConstPicture> pictures;
    for (const BufferRef& buffer : instant) {
      frames.push_back(std::make_unique<Frame>(info_, buffer.get(), GST_MAP_READ));
      pictures.push_back(frames.back()->picture());
    }
    return coder_->code(plan, pictures);
  }

  /// The events that go before a keyframe.
  void announce(const Plan& plan, const std::vector<uint8_t>& keyframe, GstClockTime pts) {
    const CapsRef caps(gst_caps_copy(raw_caps_.get()));
    GstStructure* fields = gst_caps_get_structure(caps.get(), 0);
    gst_structure_set_name(fields, codec_ == Codec::kH264 ? "video/x-h264" : "video/x-h265");
    gst_structure_remove_field(fields, "format");
    gst_structure_set(fields, "stream-format", G_TYPE_STRING, form_.avc ? "avc" : "byte-stream",
                      "alignment", G_TYPE_STRING, "au", nullptr);
    if (codec_ == Codec::kH264) describe(keyframe, form_, fields);
    const CapsRef sent(gst_pad_get_current_caps(source_.get()));
    if (!sent || gst_caps_is_equal(sent.get(), caps.get()) == FALSE)
      source_.push_caps(EventRef(gst_event_new_caps(caps.get())));
    if (!plan.keyframe || segment_.format != GST_FORMAT_TIME) return;
    source_.push(EventRef(gst_video_event_new_downstream_force_key_unit(
        pts, gst_segment_to_stream_time(&segment_, GST_FORMAT_TIME, pts),
        gst_segment_to_running_time(&segment_, GST_FORMAT_TIME, pts), TRUE, *plan.keyframe)));
  }

  SourcePad source_;
  Codec codec_ = Codec::kH264;
  std::unique_ptr<Coder> coder_;
  CapsRef raw_caps_;
  GstVideoInfo info_{};
  GstSegment segment_{};
  std::optional<StreamFormat> negotiated_;
  Form form_;
  std::vector<BufferRef> waiting_;  // Of one instant.
};

}  // namespace

ObjectRef<GstElement> make_own_encoder(Codec codec) {
  static const ElementClass description{
      "mvdcoder",
      "GstMvdCoder",
      "Built-in encoder",
      "Codec/Encoder/Video",
      "Codes pictures as mvdcompdown has planned",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("I420")},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kAccessUnitCaps}},
      [] { return Specs(); },
      create<OwnEncoder>};
  ObjectRef<GstElement> element = make_private(description);
  static_cast<OwnEncoder&>(Element::of(element.get())).set_codec(codec);
  return element;
}

}  // namespace mvd::gst
