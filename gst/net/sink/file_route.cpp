// The route to a file, or to standard output. Each is written so that it plays after a kill.
#include <gst/video/video.h>

#include <fstream>

#include "common/coded.h"
#include "image/error.h"
#include "net/containers.h"
#include "net/file_names.h"
#include "net/sink/file_marks.h"
#include "net/sink/route.h"

namespace mvd::gst {
namespace {

/// Two minutes, for a disk that stalls.
constexpr int kBacklog = 3600;
constexpr int kRawBacklog = 4;

/// The files that hold what another element has made of restored video.
struct Plain {
  std::string_view suffix;
  const char* caps;
  const char* maker;
  bool is_one_picture;
};

constexpr const char* kDepthVideoCaps = "video/x-ffv";
constexpr std::array<Plain, 5> kPlain{{
    {".y4m", "application/x-yuv4mpeg", "mvdrawenc", false},
    {".yuv", "application/octet-stream", "mvdrawenc y4m=false", false},
    {".csv", "text/csv", "mvdtimes", false},
    {".png", "image/png", "pngenc", true},
    {".ply", "application/x-ply", "mvddepthenc form=cloud", true},
}};

const Plain* plain_for(std::string_view suffix) {
  for (const Plain& each : kPlain) {
    if (each.suffix == suffix) return &each;
  }
  return nullptr;
}

bool is_of(const GstCaps* caps, const char* kind) {
  return gst_caps_can_intersect(caps, CapsRef(gst_caps_from_string(kind)).get()) != FALSE;
}

class FileRoute : public Route {
 public:
  FileRoute(Voice& voice, const SinkSettings& settings, const Container* container,
            const Plain* plain)
      : Route({{{.fixed_headers = container != nullptr && container->has_fixed_headers,
                 .role =
                     voice.uri().scheme() == Scheme::kStandardStream ? Role::kOther : Role::kFile},
                false,
                container != nullptr && container->muxer != nullptr && settings.sound_kbit > 0},
               plain != nullptr ? kRawBacklog : kBacklog,
               plain != nullptr}),
        voice_(voice),
        settings_(settings),
        container_(container),
        plain_(plain) {
    if (settings.segment_seconds > 0) check_segments();
    if (is_standard()) return;
    const std::string& name = voice.uri().path();
    if (plain != nullptr && plain->is_one_picture) numbering_ = Numbering::in(name);
    // A pattern's folder is made.
    const bool is_numbered = numbering_ || (settings.segment_seconds > 0 && Numbering::in(name));
    if (!is_numbered && !has_time_codes(name)) check_writable(name);
  }

  void check(const GstCaps* caps) const override {
    if (is_matroska() && is_of(caps, kDepthVideoCaps)) return;
    if (plain_ == nullptr) {
      check_codec(voice_.uri(), caps, container_->only_codec);
    } else if (!is_of(caps, plain_->caps)) {
      throw InvalidInput(text(voice_.uri().shown(), " takes what ", plain_->maker,
                              " gives; for a coded stream, use one of ", known_suffixes()));
    }
  }

  Line line(const Piece& first, bool /*has_sound*/) const override {
    const char* sink = is_standard() ? "fdsink name=file fd=1 sync=false"
                       : numbering_  ? "multifilesink name=file sync=false"
                                     : "filesink name=file buffer-mode=unbuffered sync=false";
    if (!first.codec())
      return {text(is_matroska() ? "matroskamux name=mux ! " : "", sink),
              SoundCoding::aac(settings_.sound_kbit)};
    if (container_->muxer == nullptr) {
      return {text(parser_line(first), " ! ", gst_structure_get_name(fields_of(first)),
                   ",stream-format=byte-stream ! ", sink)};
    }
    return {text(parser_line(first), " name=parser ! ", container_->muxer, " name=mux ! ", sink),
            SoundCoding::aac(settings_.sound_kbit)};
  }

  void note_start(const Piece& first, const Supply& supply) override {
    marks_ = FileMarks::of(first, supply.projection);
  }

  void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& /*uplink*/) override {
    if (is_standard()) return;
    if (container_ != nullptr && container_->has_fixed_headers)
      marks_.write_in(pipeline, is_matroska() ? FileKind::kMatroska : FileKind::kMp4);
    const std::time_t now = std::time(nullptr);
    std::optional<Numbering> numbering = numbering_;
    if (numbering) {
      numbering->before = at_time(numbering->before, now);
      numbering->after = at_time(numbering->after, now);
    }
    const std::string& given = voice_.uri().path();
    const std::filesystem::path path = numbering ? numbering->path(0)
                                       : settings_.segment_seconds > 0
                                           ? next_segment(given, now)
                                           : std::filesystem::path(at_time(given, now));
    if (path != given && path.has_parent_path())
      std::filesystem::create_directories(path.parent_path());
    check_writable(path);
    if (!settings_.overwrites) {
      const std::string news = numbering ? move_aside(*numbering) : move_aside(path);
      if (!news.empty()) voice_.say(news);
    }
    if (!numbering && path != given) voice_.say(text("Recording to '", path.string(), "'"));
    // The next segment must find this one's number taken, though its pipeline has yet to start.
    if (settings_.segment_seconds > 0) std::ofstream(path, std::ios::app).close();
    pipeline.set("file", "location", numbering ? numbering->for_printf() : path.string());
  }

  void adjust(Piece& piece, const Supply& /*supply*/) override {
    if (!is_matroska()) return;
    piece.caps = CapsRef(gst_caps_copy(piece.caps.get()));
    // The muxer asks for FFV1's version under another name than the encoder gives it.
    if (!piece.codec()) gst_caps_set_simple(piece.caps.get(), "ffversion", G_TYPE_INT, 1, nullptr);
    // In stereo Matroska the display size is that of one eye, and the muxer does not know it.
    if (!marks_.is_side_by_side) return;
    int across = 1;
    int down = 1;
    gst_structure_get_fraction(fields_of(piece), "pixel-aspect-ratio", &across, &down);
    // With no flags, GStreamer 1.26 now and then marks the right view as the first.
    gst_caps_set_simple(piece.caps.get(), "pixel-aspect-ratio", GST_TYPE_FRACTION, across, 2 * down,
                        "multiview-mode", G_TYPE_STRING, "side-by-side", "multiview-flags",
                        GST_TYPE_VIDEO_MULTIVIEW_FLAGSET, 0, GST_FLAG_SET_MASK_EXACT, nullptr);
  }

 private:
  void check_segments() const {
    if (settings_.segment_seconds < 1)
      throw InvalidInput(
          text("segment is ", settings_.segment_seconds, "; it must be 0, or from 1"));
    if (is_standard() || plain_ != nullptr) {
      throw InvalidInput(text(voice_.uri().shown(), " cannot be cut into segments; use one of ",
                              known_suffixes()));
    }
  }

  static const GstStructure* fields_of(const Piece& piece) {
    return gst_caps_get_structure(piece.caps.get(), 0);
  }
  bool is_matroska() const { return container_ != nullptr && container_->suffix == ".mkv"; }
  bool is_standard() const { return voice_.uri().scheme() == Scheme::kStandardStream; }

  Voice& voice_;  // Not for `watch`.
  const SinkSettings settings_;
  const Container* container_;  // One of these two is null.
  const Plain* plain_;
  std::optional<Numbering> numbering_;
  FileMarks marks_;
};

}  // namespace

std::shared_ptr<Route> file_route(Voice& voice, const SinkSettings& settings,
                                  const GstCaps* offered) {
  const Uri& uri = voice.uri();
  std::string suffix = uri.suffix();
  if (uri.scheme() == Scheme::kStandardStream)
    suffix = is_of(offered, kCodedCaps) ? ".ts" : kPlain[0].suffix;
  const Container* container = container_for(suffix);
  const Plain* plain = plain_for(suffix);
  if (container == nullptr && plain == nullptr) {
    throw InvalidInput(text("cannot tell how to write ", uri.shown(), "; use one of ",
                            known_suffixes(), ", or an address such as rtp://HOST:PORT"));
  }
  return std::make_shared<FileRoute>(voice, settings, container, plain);
}

}  // namespace mvd::gst
