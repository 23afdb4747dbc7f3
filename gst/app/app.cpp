// The C functions. No exception leaves them.
#include "app/mvd/app.h"

#include <unistd.h>

#include <algorithm>

#include "app/stream.h"
#include "image/error.h"
#include "net/control/forms.h"

using namespace mvd;
using namespace mvd::gst;

struct mvd_frame : AppFrame {
  std::atomic<int> references = 1;
};
struct mvd_stream {
  std::unique_ptr<AppStream> end;
};
struct mvd_pose : Pose {};

namespace {

static_assert(MVD_MAX_DATA == kMostUserBytes && MVD_MAX_MESSAGE == kMostMessageBytes);

thread_local std::string last_error;

template <class Work>
mvd_status guarded(const Work& work) {
  const auto fail = [](mvd_status status, const std::exception& error) {
    last_error = error.what();
    return status;
  };
  try {
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      return MVD_OK;
    } else {
      return work();
    }
  } catch (const InvalidInput& error) {
    return fail(MVD_INVALID, error);
  } catch (const Unsupported& error) {
    return fail(MVD_UNSUPPORTED, error);
  } catch (const std::exception& error) {
    return fail(MVD_FAILED, error);
  }
}

template <class T>
T* given(T* pointer, const char* name) {
  if (pointer == nullptr) throw InvalidInput(text(name, " is NULL"));
  return pointer;
}

/// A fork copies none of the threads of GStreamer and of our pool, so the child would wait for
/// good.
bool is_forked() {
  static const pid_t first_user = getpid();
  return getpid() != first_user;
}

void refuse_fork() {
  if (is_forked())
    throw std::runtime_error(
        "this process was forked from one that had opened a stream, and so cannot use any; start "
        "it afresh instead, as with Python's multiprocessing context 'spawn'");
}

AppStream& end_of(mvd_stream* stream) {
  refuse_fork();
  return *given(stream, "the stream")->end;
}

PacketView bytes_at(const void* data, size_t size) {
  return {static_cast<const uint8_t*>(size > 0 ? given(data, "the data") : data), size};
}

std::optional<int64_t> unless_none(int64_t time) {
  return time == MVD_NO_TIME ? std::nullopt : std::optional(time);
}

std::vector<std::string> texts_in(const char* const* list) {
  std::vector<std::string> all;
  for (; list != nullptr && *list != nullptr; ++list) all.emplace_back(*list);
  return all;
}

std::vector<Option> options_in(const char* const* list) {
  std::vector<Option> all;
  for (const std::string& each : texts_in(list)) all.push_back(Option::of(each));
  return all;
}

}  // namespace

const char* mvd_error() { return last_error.c_str(); }

mvd_frame* mvd_frame_new() { return new (std::nothrow) mvd_frame; }

mvd_frame* mvd_frame_ref(mvd_frame* frame) {
  if (frame != nullptr) ++frame->references;
  return frame;
}

void mvd_frame_unref(mvd_frame* frame) {
  if (frame != nullptr && --frame->references == 0) delete frame;
}

mvd_status mvd_frame_set_image(mvd_frame* frame, mvd_part part, int index, const mvd_image* image,
                               void (*release)(void*), void* context) {
  return guarded([&] {
    const std::shared_ptr<void> owner(
        context, release != nullptr ? release : +[](void*) {});
    load_plugins();
    given(image, "the image");
    given(frame, "the frame")
        ->set_image({part, index},
                    release != nullptr ? Image::around(*image, owner) : Image::copy_of(*image));
  });
}

mvd_status mvd_frame_get_image(mvd_frame* frame, mvd_part part, int index, mvd_format format,
                               mvd_image* image) {
  return guarded([&] {
    const std::optional<mvd_image> found = given(frame, "the frame")->image({part, index}, format);
    *given(image, "the image") = found.value_or(mvd_image{});
    return found ? MVD_OK : MVD_NOTHING;
  });
}

void mvd_frame_set_time(mvd_frame* frame, int64_t time) {
  if (frame != nullptr) frame->set_time(unless_none(time));
}

int64_t mvd_frame_get_time(mvd_frame* frame) {
  return frame != nullptr ? frame->time().value_or(MVD_NO_TIME) : MVD_NO_TIME;
}

int64_t mvd_frame_get_position(mvd_frame* frame) {
  return frame != nullptr ? frame->position().value_or(MVD_NO_TIME) : MVD_NO_TIME;
}

mvd_status mvd_frame_set_data(mvd_frame* frame, const void* data, size_t size) {
  return guarded([&] { given(frame, "the frame")->set_data(bytes_at(data, size)); });
}

const void* mvd_frame_get_data(mvd_frame* frame, size_t* size) {
  const PacketView data = frame != nullptr ? frame->data() : PacketView();
  if (size != nullptr) *size = data.size();
  return data.data();
}

mvd_status mvd_open_sender(const char* const* addresses, const char* const* options,
                           mvd_stream** stream) {
  return guarded([&] {
    *given(stream, "the place for the stream") = nullptr;
    refuse_fork();
    *stream = new mvd_stream{open_sender(texts_in(addresses), options_in(options))};
  });
}

mvd_status mvd_open_receiver(const char* address, const char* const* options, mvd_stream** stream) {
  return guarded([&] {
    *given(stream, "the place for the stream") = nullptr;
    refuse_fork();
    *stream = new mvd_stream{open_receiver(given(address, "the address"), options_in(options))};
  });
}

mvd_status mvd_stream_set(mvd_stream* stream, const char* option) {
  return guarded([&] { end_of(stream).set(Option::of(given(option, "the option"))); });
}

mvd_status mvd_stream_stats(mvd_stream* stream, const char** json) {
  thread_local std::string last;
  return guarded(
      [&] { *given(json, "the place for the text") = (last = end_of(stream).stats()).c_str(); });
}

mvd_status mvd_stream_close(mvd_stream* stream) {
  return guarded([&] { end_of(stream).close(); });
}

void mvd_stream_free(mvd_stream* stream) {
  if (stream == nullptr || is_forked()) return;
  mvd_stream_close(stream);
  delete stream;
}

mvd_status mvd_stream_write(mvd_stream* sender, mvd_frame* frame) {
  return guarded([&] { return end_of(sender).write(*given(frame, "the frame")); });
}

mvd_status mvd_stream_read(mvd_stream* receiver, int timeout, mvd_frame** frame) {
  return guarded([&] {
    *given(frame, "the place for the frame") = nullptr;
    auto made = std::make_unique<mvd_frame>();
    const mvd_status status = end_of(receiver).read(timeout, *made);
    if (status == MVD_OK) *frame = made.release();
    return status;
  });
}

mvd_pose* mvd_pose_new() { return new (std::nothrow) mvd_pose; }
void mvd_pose_free(mvd_pose* pose) { delete pose; }

mvd_status mvd_pose_set(mvd_pose* pose, const char* field, const float* numbers, size_t count) {
  return guarded([&] {
    const std::span all(count > 0 ? given(numbers, "the numbers") : numbers, count);
    given(pose, "the pose")
        ->fields[pose_field_named(given(field, "the field"))]
        .assign(all.begin(), all.end());
  });
}

mvd_status mvd_pose_get(const mvd_pose* pose, const char* field, const float** numbers,
                        size_t* count) {
  return guarded([&] {
    const std::vector<float>& all =
        given(pose, "the pose")->fields[pose_field_named(given(field, "the field"))];
    *given(numbers, "the place for the numbers") = all.data();
    *given(count, "the place for the count") = all.size();
    return all.empty() ? MVD_NOTHING : MVD_OK;
  });
}

void mvd_pose_set_frame_time(mvd_pose* pose, int64_t time) {
  if (pose != nullptr) pose->frame_time = unless_none(time);
}

int64_t mvd_pose_get_frame_time(const mvd_pose* pose) {
  return pose != nullptr ? pose->frame_time.value_or(MVD_NO_TIME) : MVD_NO_TIME;
}

mvd_status mvd_stream_receive_pose(mvd_stream* sender, int timeout, mvd_pose* pose) {
  return guarded([&] { return end_of(sender).receive_pose(timeout, *given(pose, "the pose")); });
}

mvd_status mvd_stream_send_pose(mvd_stream* receiver, const mvd_pose* pose) {
  return guarded([&] { return end_of(receiver).send_pose(*given(pose, "the pose")); });
}

mvd_status mvd_stream_send_message(mvd_stream* stream, const void* data, size_t size) {
  return guarded([&] { return end_of(stream).send_message(bytes_at(data, size)); });
}

mvd_status mvd_stream_receive_message(mvd_stream* stream, int timeout, void* data, size_t* size) {
  return guarded([&] {
    *given(size, "the place for the size") = 0;
    auto* room = static_cast<uint8_t*>(given(data, "the place for the data"));
    Packet message;
    const mvd_status status = end_of(stream).receive_message(timeout, message);
    *size = std::ranges::copy(message, room).out - room;
    return status;
  });
}
