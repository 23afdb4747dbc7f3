#include "receiver/panels.h"

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {

PanelDecoders::Stream PanelDecoders::open(int max_pixels, int threads) {
  // With no queue and no frame threads, each unit's picture comes out before the push returns.
  const std::string line =
      text("h264parse ! etaparse max-pixels=", max_pixels,
           " ! avdec_h264 max-threads=1 qos=false max-errors=-1 ! mvdwarp panels=false n-threads=",
           threads, " ! ddfufuse n-threads=", threads);
  Trouble trouble;
  ObjectRef<GstElement> chain = keep(gst_parse_bin_from_description_full(
      line.c_str(), TRUE, nullptr, GST_PARSE_FLAG_FATAL_ERRORS, trouble.out()));
  if (!chain) throw Unsupported(text("panels cannot be decoded: ", trouble.message()));
  ObjectRef<GstBus> bus(gst_bus_new());
  gst_element_set_bus(chain.get(), bus.get());
  const CapsRef caps(gst_caps_from_string("video/x-h264,stream-format=byte-stream,alignment=au"));
  return {std::make_unique<LocalDecoder>(std::move(chain), caps.get()), std::move(bus)};
}

PanelPictures PanelDecoders::decode(const Attachments& attachments, int max_pixels, int threads) {
  PanelPictures pictures;
  for (int k = 0; k < kMaxPanels; ++k) {
    const std::vector<uint8_t>& unit = attachments.panels[k];
    Stream& stream = streams_[k];
    if (unit.empty() || (!stream.decoder && !read_access_unit(unit, {}).keyframe)) continue;
    if (!stream.decoder) stream = open(max_pixels, threads);
    const BufferRef coded(gst_buffer_new_memdup(unit.data(), unit.size()));
    for (const LocalDecoder::Output& each : stream.decoder->decode(coded.get(), ++stream.units)) {
      const CapsRef caps(gst_video_info_to_caps(&each.info));
      if (GST_VIDEO_INFO_FORMAT(&each.info) == GST_VIDEO_FORMAT_I420)
        pictures[k] = SampleRef(gst_sample_new(each.buffer.get(), caps.get(), nullptr, nullptr));
    }
    // This also throws the other messages away.
    const MessageRef failure(gst_bus_pop_filtered(stream.bus.get(), GST_MESSAGE_ERROR));
    if (!failure) continue;
    Trouble trouble;
    gst_message_parse_error(failure.get(), trouble.out(), nullptr);
    if (!std::exchange(has_complained_, true))
      complaint_ = text("panel ", k, " is left out: ", trouble.message());
    gst_bus_set_flushing(stream.bus.get(), TRUE);
    stream = {};
  }
  return pictures;
}

}  // namespace mvd::gst
