#include "foreign/stock_encoder.h"

#include "common/coded.h"
#include "common/element.h"
#include "common/metas.h"
#include "image/error.h"
#include "sender/encoder_properties.h"
#include "sender/feedback.h"

namespace mvd::gst {
namespace {

void add_probe(GstElement* element, const char* pad, GstPadProbeCallback probe) {
  gst_pad_add_probe(ObjectRef<GstPad>(gst_element_get_static_pad(element, pad)).get(),
                    GST_PAD_PROBE_TYPE_BUFFER, probe, nullptr, nullptr);
}

GstPadProbeReturn report_bytes(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  GstBuffer* unit = GST_PAD_PROBE_INFO_BUFFER(info);
  if (const auto picture = cargo<PlannedPicture>(unit)) {
    picture->plan->feedback->coded({picture->plan->instant,
                                    static_cast<int64_t>(gst_buffer_get_size(unit)),
                                    !GST_BUFFER_FLAG_IS_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT)});
  }
  return GST_PAD_PROBE_OK;
}

/// With repeat-headers, x265enc 1.22 starts a stream with its headers, then as many bytes of memory
/// that it never wrote, then the headers again. Those bytes could be anything, a slice included.
GstPadProbeReturn trim_x265_start(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  GstBuffer* unit = GST_PAD_PROBE_INFO_BUFFER(info);
  GstMapInfo map;
  if (GST_BUFFER_FLAG_IS_SET(unit, GST_BUFFER_FLAG_DELTA_UNIT) ||
      gst_buffer_map(unit, &map, GST_MAP_READ) == FALSE) {
    return GST_PAD_PROBE_OK;
  }
  constexpr std::string_view kVps("\0\0\0\1\x40\1", 6);
  const size_t last = std::string_view(reinterpret_cast<char*>(map.data), map.size).rfind(kVps);
  gst_buffer_unmap(unit, &map);
  if (last == 0 || last == std::string_view::npos) return GST_PAD_PROBE_OK;
  unit = gst_buffer_make_writable(unit);
  gst_buffer_resize(unit, static_cast<gssize>(last), -1);
  GST_PAD_PROBE_INFO_DATA(info) = unit;
  return GST_PAD_PROBE_OK;
}

}  // namespace

ObjectRef<GstElement> make_stock_encoder(const Properties& properties) {
  const char* factory = traits_of(static_cast<Codec>(properties.integer("codec"))).elements.encoder;
  ObjectRef<GstElement> encoder = make_element(factory);
  const auto set = [&](const char* name, const std::string& value) {
    gst_util_set_object_arg(G_OBJECT(encoder.get()), name, value.c_str());
  };
  const int qp = properties.integer("qp");
  set("tune", "zerolatency");
  set("speed-preset", preset_of(properties));
  set("key-int-max", text(properties.integer("key-int-max")));
  set("bitrate", text(properties.integer("bitrate")));
  if (std::string_view(factory) == "x264enc") {
    set("vbv-buf-capacity", text(properties.integer("buffer")));
    if (qp >= 0) set("pass", "quant");
    if (qp >= 0) set("quantizer", text(qp));
  } else if (std::string_view(factory) == "x265enc") {
    set("option-string", text("info=0:repeat-headers=1:open-gop=0", qp == 0 ? ":lossless=1" : ""));
    set("qp", text(qp));
  }
  add_probe(encoder.get(), "src", report_bytes);
  return encoder;
}

ObjectRef<GstElement> make_parser_for(GstElement* encoder, Codec codec) {
  const std::string_view type = G_OBJECT_TYPE_NAME(encoder);
  if (type == "GstX264Enc") return nullptr;
  ObjectRef<GstElement> parser = make_element(parser_for(codec));
  if (type == "GstX265Enc") {
    add_probe(parser.get(), "sink", trim_x265_start);
  } else {
    // Several hardware encoders give their headers only once.
    g_object_set(parser.get(), "config-interval", -1, nullptr);
  }
  return parser;
}

}  // namespace mvd::gst
