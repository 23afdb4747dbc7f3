#include "foreign/encoder_table.h"

#include <algorithm>
#include <iterator>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

const std::vector<EncoderRow>& rows() {
  static const std::vector<EncoderRow> all{
      // These two keep the settings that their user gave them; see steering.h.
      {.factories = "x264enc", .rate = "bitrate", .is_simple = false},
      {.factories = "x265enc", .rate = "bitrate", .rate_costs_keyframe = true, .is_simple = false},
      // With qp-min at 0, the library stops at QP 42. With no level, its first new rate changes
      // the level, and so the headers. Its detection of background costs more than it saves.
      {.factories = "openh264enc",
       .rate = "bitrate",
       .rate_unit = 1,
       .settings =
           "rate-control=bitrate qp-min=1 scene-change-detection=false background-detection=false",
       .key_intervals = "gop-size",
       .caps_after = "video/x-h264,level=(string)5.1"},
      // The Raspberry Pi's firmware fails with a constant rate, and with the lowest level.
      {.factories = R"(v4l2(video\d+)?h264enc)",
       .rate = "extra-controls.video_bitrate",
       .rate_unit = 1,
       .settings = "extra-controls.repeat_sequence_header=1",
       .key_intervals = "extra-controls.h264_i_frame_period extra-controls.video_gop_size",
       .keyframe = "extra-controls.force_key_frame",
       .heeds_event_from = {1, 22, 4},
       .caps_after = "video/x-h264,level=(string){4.2,4.1,4}"},
      {.factories = R"(v4l2(video\d+)?h265enc)",
       .rate = "extra-controls.video_bitrate",
       .rate_unit = 1,
       .key_intervals = "extra-controls.video_gop_size",
       .keyframe = "extra-controls.force_key_frame",
       .heeds_event_from = {1, 22, 4}},
      // Jetson has the signal, and the build for desktops the property.
      {.factories = "nvv4l2h26[45]enc",
       .rate = "bitrate",
       .rate_unit = 1,
       .buffer = "vbv-size",
       .buffer_seconds = 0.25,
       .settings = "insert-sps-pps=true insert-vui=true maxperf-enable=true poc-type=2",
       .key_intervals = "idrinterval iframeinterval",
       .keyframe = "force-IDR force-idr",
       .converters = "nvvideoconvert nvvidconv"},
      {.factories = "nv(cuda|autogpu|d3d11)?h26[45](device\\d+)?enc",
       .only_with = "repeat-sequence-header",
       .rate = "bitrate",
       .rate_unit = 1024,
       .settings = "rate-control=cbr rc-mode=cbr zero-reorder-delay=true zerolatency=true "
                   "preset=low-latency preset=p4 tune=ultra-low-latency",
       .key_intervals = "gop-size",
       .least_size = {160, 64}},
      // As it was until GStreamer 1.24.
      {.factories = "nvh26[45](device\\d+)?enc",
       .rate = "bitrate",
       .rate_unit = 1024,
       .rate_costs_keyframe = true,
       .settings = "rc-mode=cbr zerolatency=true preset=low-latency",
       .key_intervals = "gop-size",
       .least_size = {160, 64}},
      // A shorter buffer is replaced by two seconds. Setting the rate, even the same, makes an IDR.
      {.factories = R"(va(renderD\d+)?h26[45](lp)?enc)",
       .rate = "bitrate",
       .rate_costs_keyframe = true,
       .buffer = "cpb-size",
       .buffer_seconds = 0.51,
       .settings = "rate-control=cbr",
       .key_intervals = "key-int-max",
       .keyframe = "bitrate",
       .heeds_event_from = {1, 24, 4},
       .makes_up_times = true},
      {.factories = "vaapih264enc",
       .rate = "bitrate",
       .settings = "rate-control=cbr cpb-length=250",
       .key_intervals = "keyframe-period"},
      // It answers a request with a picture at which no decoder can start, so it keeps its own
      // interval.
      {.factories = "vaapih265enc",
       .rate = "bitrate",
       .settings = "rate-control=cbr cpb-length=250"},
      {.factories = "qsvh26[45](device\\d+)?enc",
       .rate = "bitrate",
       .settings = "rate-control=cbr low-latency=true disable-hrd-conformance=true",
       .key_intervals = "gop-size"},
      {.factories = "mpph26[45]enc",
       .rate = "bps",
       .rate_unit = 1,
       .settings = "header-mode=each-idr max-pending=2",
       .key_intervals = "gop",
       .least_size = {96, 64}},
  };
  return all;
}

bool is_for(const EncoderRow& row, GstElement* encoder) {
  GstElementFactory* factory = gst_element_get_factory(encoder);
  return factory != nullptr &&
         !match(text("^(", row.factories, ")$").c_str(), GST_OBJECT_NAME(factory)).empty() &&
         (*row.only_with == 0 || Knob(encoder, row.only_with).exists());
}

/// Most have a `bitrate` that says which unit it is in.
EncoderRow guessed_row(GstElement* encoder) {
  const Knob rate(encoder, "bitrate");
  const bool in_kbits = !match("kbit|kbps", rate.description()).empty();
  if (!in_kbits && match("bits per second|bits/s|bps", rate.description()).empty()) return {};
  return {.rate = "bitrate",
          .rate_unit = in_kbits ? 1000 : 1,
          .takes_rates = rate.may_change_while_playing(),
          .rate_costs_keyframe = true};
}

}  // namespace

Specs steering_properties() {
  return {
      text_spec("rate-property",
                "Of an encoder element that mvd does not know: the property that sets its rate "
                "while it runs, or PROPERTY.FIELD in a structure"),
      int_spec("rate-unit", "The bits a second in one step of rate-property", 1, 1000000, 1000),
      flag_spec("rate-costs-keyframe",
                "That encoder starts again for each new rate, so it is given few", false),
      text_spec("keyframe-signal",
                "The signal, flag or PROPERTY.FIELD that makes it code a keyframe, if it does not "
                "heed force-key-unit events"),
  };
}

EncoderRow row_for(GstElement* encoder, const Properties& properties) {
  if (encoder == nullptr) return {.is_simple = false};
  const auto known =
      std::ranges::find_if(rows(), [&](const EncoderRow& row) { return is_for(row, encoder); });
  EncoderRow row = known != rows().end() ? *known : guessed_row(encoder);
  if (const std::string rate = properties.string("rate-property"); !rate.empty()) {
    if (!Knob(encoder, rate).exists()) {
      throw InvalidInput(text("rate-property is '", rate, "', but the encoder ",
                              GST_OBJECT_NAME(encoder), " has no such property"));
    }
    row.rate = rate;
    row.rate_unit = properties.integer("rate-unit");
    row.takes_rates = true;
    row.rate_costs_keyframe = false;
  }
  row.rate_costs_keyframe |= properties.flag("rate-costs-keyframe");
  if (const std::string signal = properties.string("keyframe-signal"); !signal.empty()) {
    if (!Knob(encoder, signal).exists() && !is_plain_signal(encoder, signal)) {
      throw InvalidInput(text("keyframe-signal is '", signal, "', but the encoder ",
                              GST_OBJECT_NAME(encoder),
                              " has no such property, and no such signal without arguments"));
    }
    row.keyframe = signal;
    row.heeds_event_from = {};
  }
  return row;
}

ObjectRef<GstElement> encoder_in(GstElement* element) {
  const char* kind = gst_element_get_metadata(element, GST_ELEMENT_METADATA_KLASS);
  if (kind != nullptr && !match("Encoder.*Video|Video.*Encoder", kind).empty())
    return keep(element);
  if (!GST_IS_BIN(element)) return nullptr;
  for (guint k = 0; k < gst_child_proxy_get_children_count(GST_CHILD_PROXY(element)); ++k) {
    const ObjectRef<GstElement> member(
        GST_ELEMENT(gst_child_proxy_get_child_by_index(GST_CHILD_PROXY(element), k)));
    if (ObjectRef<GstElement> found = member ? encoder_in(member.get()) : nullptr) return found;
  }
  return nullptr;
}

bool keeps_a_rate(GstElement* encoder) {
  for (const char* mode : {"rate-control", "rc-mode", "pass"}) {
    if (!match("qp|^(off|icq|buffer|quant|qual)$", Knob(encoder, mode).words()).empty())
      return false;
  }
  // These two are x265enc's.
  const Knob options(encoder, "option-string");
  return !options.exists() || (Knob(encoder, "qp").number().value_or(-1) < 0 &&
                               match("(^|:)(crf|lossless)=", options.words()).empty());
}

bool is_plain_signal(GstElement* encoder, const std::string& name) {
  GSignalQuery signal{};
  if (g_signal_is_valid_name(name.c_str()) != FALSE)
    g_signal_query(g_signal_lookup(name.c_str(), G_OBJECT_TYPE(encoder)), &signal);
  return signal.signal_id != 0 && signal.n_params == 0;
}

std::vector<std::string> words_of(const std::string& list) {
  std::istringstream words(list);
  return {std::istream_iterator<std::string>(words), {}};
}

}  // namespace mvd::gst
