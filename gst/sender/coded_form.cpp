#include "sender/coded_form.h"

#include "codec/avc.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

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

}  // namespace

CapsRef own_caps(Codec codec) {
  const CodecTraits& traits = traits_of(codec);
  const char* forms = traits.syntax.has_avc_record
                          ? "stream-format={ byte-stream, avc }, alignment=au, "
                            "profile={ high, high-4:4:4, main, constrained-baseline, baseline }"
                          : "stream-format=byte-stream, alignment=au";
  return CapsRef(gst_caps_from_string(text(traits.elements.media_type, ", ", forms).c_str()));
}

CodedForm::CodedForm(Codec codec, GstPad* source) : codec_(codec) {
  if (!traits_of(codec).syntax.has_avc_record) return;
  const CapsRef ours = own_caps(codec);
  const CapsRef theirs(gst_pad_peer_query_caps(source, nullptr));
  CapsRef common(gst_caps_intersect_full(theirs.get(), ours.get(), GST_CAPS_INTERSECT_FIRST));
  if (gst_caps_is_empty(common.get()) != FALSE) return;
  common.reset(gst_caps_truncate(gst_caps_make_writable(common.release())));
  GstStructure* fields = gst_caps_get_structure(common.get(), 0);
  gst_structure_fixate_field_string(fields, "stream-format", "byte-stream");
  for (const char* best : {"high", "main"}) {
    const Structure wish(
        gst_structure_new("video/x-h264", "profile", G_TYPE_STRING, best, nullptr));
    if (gst_structure_can_intersect(fields, wish.get()) != FALSE)
      gst_structure_fixate_field_string(fields, "profile", best);
  }
  gst_structure_fixate_field(fields, "profile");
  avc_ = g_strcmp0(gst_structure_get_string(fields, "stream-format"), "avc") == 0;
  profile_ = gst_structure_get_string(fields, "profile");
  level_idc_ = highest_level_in(fields);
}

Profile CodedForm::profile() const {
  if (profile_ == "main") return Profile::kMain;
  return profile_.ends_with("baseline") ? Profile::kBaseline : Profile::kBest;
}

void CodedForm::describe(const std::vector<uint8_t>& keyframe, GstStructure* fields) const {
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
  const bool is_asked = !profile_.empty() && profile <= 100;
  gst_structure_set(fields, "profile", G_TYPE_STRING, is_asked ? profile_.c_str() : own, "level",
                    G_TYPE_STRING, level_name(level).c_str(), nullptr);
  if (!avc_) return;
  const BufferRef data(gst_buffer_new_memdup(record.data(), record.size()));
  gst_structure_set(fields, "codec_data", GST_TYPE_BUFFER, data.get(), nullptr);
}

CapsRef CodedForm::caps_for(const GstCaps* raw, const std::vector<uint8_t>& keyframe) const {
  CapsRef caps(gst_caps_copy(raw));
  GstStructure* fields = gst_caps_get_structure(caps.get(), 0);
  gst_structure_set_name(fields, traits_of(codec_).elements.media_type);
  gst_structure_remove_field(fields, "format");
  gst_structure_set(fields, "stream-format", G_TYPE_STRING, avc_ ? "avc" : "byte-stream",
                    "alignment", G_TYPE_STRING, "au", nullptr);
  if (traits_of(codec_).syntax.has_avc_record) describe(keyframe, fields);
  return caps;
}

BufferRef CodedForm::buffer_of(const std::vector<uint8_t>& unit) const {
  const auto wrap = [](const std::vector<uint8_t>& bytes) {
    return BufferRef(gst_buffer_new_memdup(bytes.data(), bytes.size()));
  };
  return avc_ ? wrap(with_lengths(unit)) : wrap(unit);
}

}  // namespace mvd::gst
