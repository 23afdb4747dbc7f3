// The receiver behind C functions, for web/player/receiver.js. Times are in milliseconds.
#include <cmath>
#include <iomanip>
#include <utility>

#include "descriptions.h"
#include "image/error.h"
#include "image/nv12.h"
#include "pixels/depth/units.h"
#include "pixels/synthesis/pair_disparity.h"
#include "receiver/decoder_output.h"

namespace {

using mvd::Receiver;
using mvd::text;
using Storage = std::vector<uint8_t>;

constexpr int kPassedOver = -1;
constexpr int kFailed = -2;
/// An estimate of depth is only looked at, and must keep up with the stream.
constexpr int kMatchWidth = 320;
/// A wider view's disparity is handed over for every second pixel, or fewer.
constexpr int kWidestDisparity = 1280;

/// Of a decoded picture.
enum class Form : uint8_t { kI420, kNv12, kRgbx, kBgrx };

struct Session {
  Receiver receiver{1};
  std::shared_ptr<const mvd::Label> last_read;
  std::shared_ptr<const mvd::Recipe> recipe;  // For the last plan.
  mvd::DecoderOutput output;
  mvd::PairDisparity disparity;
  Storage input;
  Storage spare;
  Storage restored;
  Storage map;
  Storage attached;
  mvd::Picture views;
  std::string answer;
  std::string message;
  double split = 0;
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
  // WebKit knows no higher level, and decoders go by the stream's own.
  constexpr int kHighestLevel = 52;
  std::string codec;
  bool is_key = false;
  for (const mvd::Nal& nal : mvd::split_nals(session.input, {})) {
    is_key |= nal.is_key();
    if (!nal.is_sps() || nal.body().size() < 3) continue;
    const auto body = nal.body();
    codec = text("avc1.", std::hex, std::setfill('0'), std::setw(6),
                 body[0] << 16 | body[1] << 8 | std::min<int>(body[2], kHighestLevel));
  }
  session.answer = is_key ? codec : "";
}

/// WebRTC takes a keyframe as whole even if the packets before its first slice are lost.
bool lacks_its_start(Session& session, const mvd::AccessUnitContent& content) {
  session.is_ours |= !content.side_data.empty();
  return session.is_ours && content.keyframe && content.side_data.empty();
}

/// Leaves I420 in `input`.
mvd::Picture decoded_picture(Session& session, int width, int height, Form form,
                             bool is_full_range) {
  const size_t given = session.input.size();
  const bool is_rgb = form >= Form::kRgbx;
  if (is_rgb) session.input.swap(session.spare);
  const mvd::Picture picture = mvd::picture_in(session.input, width, height);
  if (given != (is_rgb ? size_t{4} * width * height : session.input.size()))
    throw mvd::InvalidInput("the decoded picture is not in 8-bit 4:2:0");
  if (is_rgb) {
    session.output.from_rgb({session.spare.data(), ptrdiff_t{4} * width, width, height},
                            form == Form::kBgrx, picture);
    return picture;
  }
  if (form == Form::kNv12) {
    session.spare.assign(picture[1].data, session.input.data() + given);
    const mvd::ConstBytes pairs{session.spare.data(), ptrdiff_t{2} * picture[1].width,
                                picture[1].width, picture[1].height};
    mvd::split_chroma(pairs, picture);
  }
  if (is_full_range) session.output.from_full_range(picture);
  return picture;
}

/// Puts plain interpolation in the left part of each view.
void split_views(Session& session, int count) {
  const mvd::Picture plain =
      mvd::picture_in(session.spare, session.views.width(), session.views.height());
  session.receiver.warped().interpolate(plain, session.receiver.workers());
  const int width = plain.width() / count;
  const int part = static_cast<int>(std::min(session.split, 1.0) * width) & ~1;
  for (int view = 0; view < count; ++view) {
    const auto part_of = [&](const mvd::Picture& all) {
      return all.crop(view * width, 0, part, all.height());
    };
    copy(part_of(plain), part_of(session.views));
  }
}

void restore(Session& session, bool needs_depth) {
  const mvd::WarpedInstant& instant = session.receiver.warped();
  const mvd::StreamFormat& format = instant.recipe->format;
  const mvd::StreamFormat made = instant.is_shed && !needs_depth ? fused_format(format) : format;
  session.views = mvd::picture_in(session.restored, made.views * made.width, made.height);
  instant.fuse(session.views, session.receiver.workers());
  if (session.split > 0) split_views(session, format.views);
  session.answer = mvd::web::describe_frame(format, session.views.width(), made.height,
                                            instant.is_shed, session.receiver.remarks());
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
    session->last_read.reset();
    if (lacks_its_start(*session, content)) return kPassedOver;
    session->output.follow(content);
    note_entry(*session);
    session->last_read = session->receiver.read(content, nanoseconds(time), after_loss);
    return session->last_read ? static_cast<double>(session->last_read->number) : kPassedOver;
  });
}

/// After `mvd_read`: the stream's matrix if it is in the full range, and else 0.
MVD_EXPORT int mvd_full_range_matrix(Session* session) {
  const mvd::Colour colour = session->output.colour(0);
  return colour.full_range ? colour.matrix : 0;
}

/// Puts that stand-in for the last unit where `mvd_decoded` points, and gives its size; else 0.
MVD_EXPORT size_t mvd_stand_in(Session* session, int index) {
  if (!session->last_read || index >= session->last_read->left_out) return 0;
  return (session->input = session->last_read->stand_ins(0)[index]).size();
}

/// Gives a Receiver::Outcome. Unless that is nothing, the frame is described in `answer`.
MVD_EXPORT double mvd_add(Session* session, double id, int width, int height, Form form,
                          bool is_full_range, bool needs_depth) {
  return guarded(session, [&] {
    const auto outcome = session->receiver.add(
        static_cast<uint64_t>(id), decoded_picture(*session, width, height, form, is_full_range));
    if (outcome == Receiver::Outcome::kInstant) restore(*session, needs_depth);
    if (outcome == Receiver::Outcome::kOrdinary) {
      session->answer = mvd::web::describe_frame(mvd::web::ordinary_format(width, height), width,
                                                 height, false, {});
    }
    return static_cast<double>(outcome);
  });
}

/// The same for a picture that shaders restore. `answer` holds the frame, its plan if that is a new
/// one, and an instant's pictures.
MVD_EXPORT double mvd_add_unseen(Session* session, double id, int width, int height) {
  return guarded(session, [&] {
    Receiver& receiver = session->receiver;
    const auto outcome = receiver.add_unseen(static_cast<uint64_t>(id), width, height);
    if (outcome == Receiver::Outcome::kNothing) return static_cast<double>(outcome);
    const bool is_ours = outcome == Receiver::Outcome::kInstant;
    const auto recipe = is_ours ? receiver.labels()[0]->recipe
                                : std::make_shared<mvd::Recipe>(
                                      mvd::web::ordinary_format(width, height), mvd::Weights());
    const mvd::StreamFormat& format = recipe->format;
    const bool is_new = std::exchange(session->recipe, recipe) != recipe;
    session->answer =
        text('[',
             mvd::web::describe_frame(format, format.views * format.width, format.height, false,
                                      is_ours ? receiver.remarks() : mvd::Remarks()),
             ',', is_new ? mvd::web::describe_plan(*recipe) : "null", ',',
             is_ours ? mvd::web::describe_pictures(receiver.labels()) : "null", ']');
    return static_cast<double>(outcome);
  });
}

/// Whether shaders have the fusion method of the last unit that was read.
MVD_EXPORT bool mvd_suits_shaders(Session* session) {
  const auto& recipe = session->receiver.reader().recipe();
  return !recipe || recipe->weights.method <= mvd::Method::kWiener;
}

/// These two put their bytes where `mvd_attached` points, and give the size. The first is of the
/// last instant, and the second of the last picture that was added.
MVD_EXPORT size_t mvd_find_data(Session* session) {
  return (session->attached = session->receiver.remarks().data).size();
}
MVD_EXPORT size_t mvd_find_panel(Session* session, int panel) {
  const mvd::Attachments* all = session->receiver.attachments();
  return (session->attached = all != nullptr ? all->panels[panel] : Storage()).size();
}
MVD_EXPORT const uint8_t* mvd_attached(Session* session) { return session->attached.data(); }

MVD_EXPORT const uint8_t* mvd_restored(Session* session) { return session->restored.data(); }
MVD_EXPORT const uint8_t* mvd_decoded(Session* session) { return session->input.data(); }
MVD_EXPORT double mvd_time(Session* session) {
  return static_cast<double>(session->receiver.time().value_or(0)) / 1e6;
}

/// Of the last instant's first view. It is described in `answer`, and lies at `mvd_depth`.
MVD_EXPORT double mvd_find_depth(Session* session) {
  return guarded(session, [&] {
    const mvd::DepthFormat map =
        session->receiver.depth(session->views, 0, kMatchWidth, session->map);
    session->answer =
        text(R"({"width":)", map.width, R"(,"height":)", map.height, R"(,"bits":)",
             8 * bytes_per_sample(map.samples), R"(,"units":")", name(map.units), R"("})");
    return 0.0;
  });
}

/// The same for the Disparity of view `left` and the next.
MVD_EXPORT double mvd_find_disparity(Session* session, int left) {
  return guarded(session, [&] {
    const mvd::StreamFormat& format = session->receiver.format();
    mvd::PairDisparity& disparity = session->disparity;
    disparity.find(*session->receiver.warped().geometry, session->views, left, kMatchWidth,
                   session->receiver.workers());
    const int step = mvd::ceil_div(format.width, kWidestDisparity);
    const int width = format.width / step;
    const int height = format.height / step;
    session->map.resize(size_t{4} * width * height);
    auto* to = reinterpret_cast<int16_t*>(session->map.data());
    mvd::PlaneBuffer<int16_t> row;
    row.resize(format.width, 1);
    for (int y = 0; y < height; ++y) {
      for (int side = 0; side < 2; ++side) {
        if (side < format.views) disparity.read_row(side, y * step, row.data);
        for (int x = 0; x < width; ++x) to[2 * (y * width + x) + side] = row.data[x * step];
      }
    }
    session->answer = text(R"({"width":)", width, R"(,"height":)", height, R"(,"drop":)",
                           disparity.drop_q2() / 4.0, '}');
    return 0.0;
  });
}
MVD_EXPORT const uint8_t* mvd_depth(Session* session) { return session->map.data(); }

MVD_EXPORT void mvd_report_lateness(Session* session, double time, double lateness) {
  session->receiver.restorer().report_lateness(nanoseconds(time), nanoseconds(lateness));
}
/// `split` is the share of each view, from the left, that is only interpolated.
MVD_EXPORT void mvd_set_fusion(Session* session, bool fuses, double split) {
  session->receiver.restorer().set_fusion(fuses);
  session->split = split;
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
