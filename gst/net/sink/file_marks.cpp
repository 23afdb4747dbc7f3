#include "net/sink/file_marks.h"

#include <mutex>

#include "common/coded.h"
#include "format/side_data.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

/// A larger buffer is no header.
constexpr gsize kMostHeaderBytes = 1 << 16;

struct Rider {
  FileKind kind;
  std::vector<uint8_t> marks;
  std::vector<uint8_t> edit_list;
  int64_t lead;
  std::mutex mutex{};
  std::vector<uint8_t> record{};  ///< With the marks and the edit list.
};

Rider& rider_in(gpointer data) { return **static_cast<std::shared_ptr<Rider>*>(data); }

GstPadProbeReturn lengthen_record(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
  if (GST_EVENT_TYPE(info->data) != GST_EVENT_CAPS) return GST_PAD_PROBE_OK;
  GstCaps* given = nullptr;
  gst_event_parse_caps(GST_EVENT(info->data), &given);
  const GValue* own = gst_structure_get_value(gst_caps_get_structure(given, 0), "codec_data");
  if (own == nullptr) return GST_PAD_PROBE_OK;
  Rider& rider = rider_in(data);
  const std::lock_guard lock(rider.mutex);
  const EventRef old(GST_EVENT(info->data));
  const MappedBytes bytes(gst_value_get_buffer(own));
  rider.record.assign(bytes.get().begin(), bytes.get().end());
  for (const std::vector<uint8_t>* more : {&rider.marks, &rider.edit_list})
    rider.record.insert(rider.record.end(), more->begin(), more->end());
  const CapsRef caps(gst_caps_copy(given));
  const BufferRef record(gst_buffer_new_memdup(rider.record.data(), rider.record.size()));
  gst_caps_set_simple(caps.get(), "codec_data", GST_TYPE_BUFFER, record.get(), nullptr);
  info->data = gst_event_new_caps(caps.get());
  return GST_PAD_PROBE_OK;
}

/// mp4mux writes its header again at the end.
GstPadProbeReturn settle_header(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
  GstBuffer* given = GST_BUFFER(info->data);
  if (gst_buffer_get_size(given) > kMostHeaderBytes) return GST_PAD_PROBE_OK;
  std::vector<uint8_t> bytes(gst_buffer_get_size(given));
  gst_buffer_extract(given, 0, bytes.data(), bytes.size());
  Rider& rider = rider_in(data);
  const std::lock_guard lock(rider.mutex);
  std::span<const uint8_t> record = rider.record;
  if (!rider.edit_list.empty()) {
    if (!settle_edit_list(bytes, record, rider.lead)) return GST_PAD_PROBE_OK;
    record = record.first(record.size() - rider.edit_list.size());
  }
  if (!settle_marks(rider.kind, bytes, record, rider.marks.size())) return GST_PAD_PROBE_OK;
  const BufferRef old(given);
  info->data = gst_buffer_new_memdup(bytes.data(), bytes.size());
  gst_buffer_copy_into(GST_BUFFER(info->data), given, kTimesAndFlags, 0, -1);
  return GST_PAD_PROBE_OK;
}

FileMarks as_seen(const Piece& first, Projection told) {
  if (!first.codec()) return {};
  const AccessUnitContent content =
      read_access_unit(MappedBytes(first.buffer.get()).get(), framing_of(first.caps.get()));
  const char* mode =
      gst_structure_get_string(gst_caps_get_structure(first.caps.get(), 0), "multiview-mode");
  if (content.side_data.empty()) return {g_strcmp0(mode, "side-by-side") == 0, told};
  try {
    const StreamFormat format =
        read_side_data(content.side_data.back()).format.value_or(StreamFormat());
    const bool is_pair = content.has_frame_packing && format.packing == Packing::kFrame;
    const bool is_plain = format.views == 1 && format.depth.view_mask == 0;
    return {is_pair, is_pair || is_plain ? format.projection : Projection::kFlat};
  } catch (const std::runtime_error&) {
    return {};
  }
}

}  // namespace

FileMarks FileMarks::of(const Piece& first, Projection told) {
  FileMarks marks = as_seen(first, told);
  marks.lead = first.lead();
  return marks;
}

void FileMarks::write_in(const SidePipeline& pipeline, FileKind kind) const {
  const auto rider = std::make_shared<Rider>();
  rider->kind = kind;
  rider->marks = container_marks(kind, is_side_by_side, projection);
  if (kind == FileKind::kMp4 && lead > 0) rider->edit_list = edit_list();
  rider->lead = lead;
  if (rider->marks.empty() && rider->edit_list.empty()) return;
  const auto add = [&](const char* member, const char* side, GstPadProbeType type,
                       GstPadProbeCallback probe) {
    const ObjectRef<GstPad> pad(gst_element_get_static_pad(pipeline.find(member).get(), side));
    gst_pad_add_probe(pad.get(), type, probe, new std::shared_ptr(rider),
                      [](gpointer data) { delete static_cast<std::shared_ptr<Rider>*>(data); });
  };
  add("parser", "src", GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, lengthen_record);
  add("file", "sink", GST_PAD_PROBE_TYPE_BUFFER, settle_header);
}

}  // namespace mvd::gst
