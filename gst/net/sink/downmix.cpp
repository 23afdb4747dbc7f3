#include "net/sink/downmix.h"

#include <gst/audio/audio.h>

#include <vector>

namespace mvd::gst {
namespace {

/// The first hears all round in ambisonics, and is the best of an array, so it counts for most.
constexpr double kFirstShare = 0.6;

/// From any sample format, by the format's own unpacker.
std::vector<double> samples_of(const GstAudioFormatInfo& format, gconstpointer bytes,
                               size_t count) {
  std::vector<double> real(count);
  if (format.unpack_format == GST_AUDIO_FORMAT_F64) {
    format.unpack_func(&format, {}, real.data(), bytes, static_cast<gint>(count));
    return real;
  }
  std::vector<int32_t> whole(count);
  format.unpack_func(&format, {}, whole.data(), bytes, static_cast<gint>(count));
  for (size_t k = 0; k < count; ++k) real[k] = whole[k] / 0x1p31;
  return real;
}

}  // namespace

void mix_down(Piece& sound) {
  const GstStructure* fields = gst_caps_get_structure(sound.caps.get(), 0);
  int channels = 0;
  guint64 mask = 0;
  gst_structure_get_int(fields, "channels", &channels);
  const bool has_mask =
      gst_structure_get(fields, "channel-mask", GST_TYPE_BITMASK, &mask, nullptr) != FALSE;
  if (channels < 2 || mask != 0 || (channels == 2 && !has_mask)) return;
  CapsRef caps(gst_caps_copy(sound.caps.get()));
  if (channels == 2) {
    gst_structure_remove_field(gst_caps_get_structure(caps.get(), 0), "channel-mask");
    sound.caps = std::move(caps);
    return;
  }
  gst_caps_set_simple(caps.get(), "channel-mask", GST_TYPE_BITMASK, guint64{0}, nullptr);
  const std::shared_ptr<GstBuffer> old = sound.buffer;
  GstAudioInfo info;
  GstAudioBuffer given;
  if (gst_audio_info_from_caps(&info, caps.get()) == FALSE ||
      gst_audio_buffer_map(&given, &info, old.get(), GST_MAP_READ) == FALSE) {
    return;
  }
  const std::unique_ptr<GstAudioBuffer, Calls<gst_audio_buffer_unmap>> owner(&given);
  std::vector<float> mixed(given.n_samples);
  const size_t woven = channels / given.n_planes;
  for (int plane = 0; plane < given.n_planes; ++plane) {
    const std::vector<double> own =
        samples_of(*info.finfo, given.planes[plane], woven * mixed.size());
    for (size_t k = 0; k < own.size(); ++k) {
      const bool is_first = plane == 0 && k % woven == 0;
      mixed[k / woven] += static_cast<float>(
          own[k] * (is_first ? kFirstShare : (1 - kFirstShare) / (channels - 1)));
    }
  }
  BufferRef made(gst_buffer_new_memdup(mixed.data(), mixed.size() * sizeof(float)));
  gst_buffer_copy_into(made.get(), sound.buffer.get(), kTimesAndFlags, 0, -1);
  GstAudioInfo mono;
  gst_audio_info_set_format(&mono, GST_AUDIO_FORMAT_F32, info.rate, 1, nullptr);
  sound.caps = CapsRef(gst_audio_info_to_caps(&mono));
  sound.buffer = std::move(made);
}

}  // namespace mvd::gst
