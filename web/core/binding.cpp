// StreamReceiver behind C functions, for web/player/receiver.js. Times are in milliseconds.
#include <cmath>
#include <iomanip>
#include <utility>

#include "api/convert.h"
#include "api/mvd/stream.h"
#include "format/access_unit.h"
#include "image/error.h"
#include "image/nv12.h"
#include "receiver/decoder_output.h"

namespace {

using mvd::text;
using mvd::api::Bytes;
using mvd::api::Image;
using mvd::api::StreamReceiver;

constexpr int kPassedOver = -1;
constexpr int kFailed = -2;
/// An estimate of depth is only looked at, and must keep up with the stream.
constexpr int kMatchWidth = 320;

/// Of a decoded picture.
enum class Form : uint8_t { kI420, kNv12, kRgbx, kBgrx };

struct Session {
  StreamReceiver receiver{mvd::api::Codec::kH264, 1};
  Bytes input;
  Bytes spare;
  mvd::DecoderOutput output;
  Bytes restored;
  Bytes map;
  Bytes attached;
  Image views;
  std::string answer;
  std::string message;
  bool is_ours = false;
};

int64_t nanoseconds(double milliseconds) { return std::llround(1e6 * milliseconds); }

template <class Work>
double guarded(Session* session, const Work& work) {
  try {
    return work();
  } catch (const std::exception& error) {
    session->message = error.what();
    return kFailed;
  }
}

/// Leaves the codec's name, as WebCodecs spells it, in `answer` if a decoder can start here.
void note_entry(Session& session) {
  std::string codec;
  bool is_key = false;
  for (const mvd::Nal& nal : mvd::split_nals(session.input, {})) {
    is_key |= nal.is_key();
    if (!nal.is_sps() || nal.body().size() < 3) continue;
    const auto body = nal.body();
    codec = text("avc1.", std::hex, std::setfill('0'), std::setw(6),
                 body[0] << 16 | body[1] << 8 | body[2]);
  }
  session.answer = is_key ? codec : "";
}

/// WebRTC takes a keyframe as whole even if the packets before its first slice are lost.
bool lacks_its_start(Session& session, const mvd::AccessUnitContent& content) {
  session.is_ours |= !content.side_data.empty();
  return session.is_ours && content.keyframe && content.side_data.empty();
}

/// Leaves I420 in `input`.
Image decoded_image(Session& session, mvd::api::Size size, Form form, bool is_full_range) {
  const size_t given = session.input.size();
  const bool is_rgb = form >= Form::kRgbx;
  if (is_rgb) session.input.swap(session.spare);
  const Image image = mvd::api::make_image(size, session.input);
  if (given != (is_rgb ? size_t{4} * size.width * size.height : session.input.size()))
    throw mvd::InvalidInput("the decoded picture is not in 8-bit 4:2:0");
  const mvd::Picture picture = mvd::api::checked("the decoded picture", image, size);
  if (is_rgb) {
    session.output.from_rgb(
        {session.spare.data(), ptrdiff_t{4} * size.width, size.width, size.height},
        form == Form::kBgrx, picture);
    return image;
  }
  if (form == Form::kNv12) {
    session.spare.assign(picture[1].data, session.input.data() + given);
    const mvd::ConstBytes pairs{session.spare.data(), ptrdiff_t{2} * picture[1].width,
                                picture[1].width, picture[1].height};
    mvd::split_chroma(pairs, picture);
  }
  if (is_full_range) session.output.from_full_range(picture);
  return image;
}

void restore(Session& session, bool needs_depth) {
  StreamReceiver& receiver = session.receiver;
  const mvd::api::Size whole = receiver.restored_size();
  const mvd::api::Size size = receiver.is_shed() && !needs_depth ? receiver.unscaled_size() : whole;
  session.views = mvd::api::make_image(size, session.restored);
  receiver.restore(session.views);
  const mvd::api::StreamSettings settings = receiver.settings();
  session.answer = text(std::boolalpha, R"({"width":)", size.width, R"(,"height":)", size.height,
                        R"(,"fullWidth":)", whole.width, R"(,"fullHeight":)", whole.height,
                        R"(,"views":)", receiver.views(), R"(,"pixelAspect":)",
                        1.0 * settings.pixel_aspect[0] / settings.pixel_aspect[1], R"(,"matrix":)",
                        int{settings.colour[2]}, R"(,"fullRange":)", settings.full_range,
                        R"(,"focalLength":)", settings.focal_length, R"(,"projection":")",
                        receiver.projection(), R"(","isShed":)", receiver.is_shed(),
                        receiver.capture_time()
                            ? text(R"(,"captureTime":")", receiver.capture_time().value_or(0), '"')
                            : "",
                        "}");
}

}  // namespace

#define MVD_EXPORT extern "C" __attribute__((used, visibility("default")))

MVD_EXPORT Session* mvd_open() { return new Session; }
MVD_EXPORT void mvd_close(Session* session) { delete session; }

/// Where to put the bytes that the next `mvd_read` or `mvd_add` takes.
MVD_EXPORT uint8_t* mvd_room(Session* session, int bytes) {
  session->input.resize(bytes);
  return session->input.data();
}

/// Gives the unit's id, or kPassedOver if a keyframe must come first. All calls give kFailed on an
/// error.
MVD_EXPORT double mvd_read(Session* session, double time, bool after_loss) {
  return guarded(session, [&]() -> double {
    const mvd::AccessUnitContent content = mvd::read_access_unit(session->input, {});
    if (lacks_its_start(*session, content)) return kPassedOver;
    session->output.follow(content);
    note_entry(*session);
    const auto id = session->receiver.read(session->input, nanoseconds(time), after_loss);
    return id ? static_cast<double>(*id) : kPassedOver;
  });
}

/// Puts that stand-in for the last unit where `mvd_decoded` points, and gives its size; else 0.
MVD_EXPORT size_t mvd_stand_in(Session* session, size_t index) {
  std::vector<Bytes> units = session->receiver.stand_ins();
  if (index >= units.size()) return 0;
  return (session->input = std::move(units[index])).size();
}

/// Gives a StreamReceiver::Outcome. An instant is described in `answer`.
MVD_EXPORT double mvd_add(Session* session, double id, int width, int height, Form form,
                          bool is_full_range, bool needs_depth) {
  return guarded(session, [&] {
    const auto outcome = session->receiver.add_decoded(
        static_cast<uint64_t>(id), decoded_image(*session, {width, height}, form, is_full_range));
    if (outcome == StreamReceiver::Outcome::kInstant) restore(*session, needs_depth);
    return static_cast<double>(outcome);
  });
}

/// These two put their bytes where `mvd_attached` points, and give the size. The first is of the
/// last instant, and the second of the last picture that was added.
MVD_EXPORT size_t mvd_find_data(Session* session) {
  return (session->attached = session->receiver.data()).size();
}
MVD_EXPORT size_t mvd_find_panel(Session* session, int panel) {
  return (session->attached = session->receiver.panel_unit(panel)).size();
}
MVD_EXPORT const uint8_t* mvd_attached(Session* session) { return session->attached.data(); }

MVD_EXPORT const uint8_t* mvd_restored(Session* session) { return session->restored.data(); }
MVD_EXPORT const uint8_t* mvd_decoded(Session* session) { return session->input.data(); }
MVD_EXPORT double mvd_time(Session* session) {
  return static_cast<double>(session->receiver.time().value_or(0)) / 1e6;
}

/// Of the last instant's first view. It is described in `answer`.
MVD_EXPORT double mvd_find_depth(Session* session) {
  return guarded(session, [&] {
    const mvd::api::DepthMap map =
        session->receiver.depth(session->views, 0, session->map, kMatchWidth);
    session->answer =
        text(R"({"width":)", map.size.width, R"(,"height":)", map.size.height, R"(,"bits":)",
             map.bits, R"(,"units":")", session->receiver.settings().depth_format, R"("})");
    return 0.0;
  });
}
MVD_EXPORT const uint8_t* mvd_depth(Session* session) { return session->map.data(); }

MVD_EXPORT void mvd_report_lateness(Session* session, double time, double lateness) {
  session->receiver.report_lateness(nanoseconds(time), nanoseconds(lateness));
}
MVD_EXPORT void mvd_set_fusion(Session* session, bool fuses) {
  session->receiver.set_fusion(fuses);
}
MVD_EXPORT bool mvd_wants_keyframe(Session* session) {
  return session->receiver.take_wish_for_keyframe();
}
MVD_EXPORT const char* mvd_answer(Session* session) { return session->answer.c_str(); }

/// The last error, or else a warning; once.
MVD_EXPORT const char* mvd_take_message(Session* session) {
  session->answer = session->message.empty() ? session->receiver.take_warning()
                                             : std::exchange(session->message, {});
  return session->answer.c_str();
}
