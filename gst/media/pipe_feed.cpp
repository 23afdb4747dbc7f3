#include "media/pipe_feed.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "common/words.h"
#include "image/error.h"
#include "media/paced_time.h"
#include "net/piece.h"

namespace mvd::gst {
namespace {

/// A read gives what is there. At fdsrc's 4 kB, a raw picture takes hundreds, and milliseconds.
constexpr guint kBlockBytes = 1 << 20;
constexpr guint kAheadBytes = 64 << 20;
/// A camera's frame that has waited this long gives way to those behind it.
constexpr double kStaleSeconds = 0.1;
/// If none is fresh for the first of these, one passes in each of the second.
constexpr double kCatchUpSeconds = 2;
constexpr double kSpareSeconds = 0.5;
/// Once a pipe has ended, a demuxer that gives nothing for this long has not noticed, as libav's
/// do not.
constexpr double kStuckSeconds = 3;

/// -1 unless it is an fd:// URI.
int descriptor_in(const std::string& uri) {
  const auto found = match(R"(^fd://(\d{1,9})$)", uri);
  return found.empty() ? -1 : std::stoi(found[1]);
}

Chars path_in(const std::string& uri) {
  return Chars(g_filename_from_uri(uri.c_str(), nullptr, nullptr));
}

/// A queue whose consumer has ended drops this query, and leaves its sender waiting for good.
GstPadProbeReturn refuse_allocation(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  return GST_QUERY_TYPE(info->data) == GST_QUERY_ALLOCATION ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

}  // namespace

bool PipeFeed::is_at(const std::string& uri) {
  struct stat about {};
  if (const int descriptor = descriptor_in(uri); descriptor >= 0)
    return fstat(descriptor, &about) == 0 && !S_ISREG(about.st_mode);
  const Chars path = path_in(uri);
  return path && stat(path.get(), &about) == 0 && S_ISFIFO(about.st_mode);
}

ObjectRef<GstElement> PipeFeed::make_reader(const std::string& uri) {
  ObjectRef<GstElement> reader = make_element("fdsrc");
  int descriptor = descriptor_in(uri);
  if (descriptor < 0) {
    // It does not wait for the writer here, where nothing could stop it.
    descriptor = open(path_in(uri).get(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
      throw InvalidInput(text("cannot read '", path_in(uri).get(), "': ", g_strerror(errno)));
    fcntl(descriptor, F_SETFL, 0);
    g_object_set_data_full(
        G_OBJECT(reader.get()), "mvd-descriptor", new int(descriptor),
        [](gpointer own) { close(*std::unique_ptr<int>(static_cast<int*>(own))); });
  }
  // At the usual 64 kB, the writer of a raw picture waits for us many times. A socket refuses this.
  fcntl(descriptor, F_SETPIPE_SZ, kBlockBytes);
  g_object_set(reader.get(), "fd", descriptor, "blocksize", kBlockBytes, nullptr);
  return reader;
}

PipeFeed::PipeFeed(const Element& element, const std::string& uri, std::optional<bool> is_live)
    : element_(element),
      is_stated_live_(is_live),
      elements_{make_reader(uri), make_element("queue")} {
  const ObjectRef<GstElement>& queue = elements_[1];
  g_object_set(queue.get(), "max-size-buffers", 0U, "max-size-time", guint64{0}, "max-size-bytes",
               is_live == false ? kBlockBytes : kAheadBytes, nullptr);
  const auto on_full = +[](GstElement*, PipeFeed* self) {
    const std::lock_guard lock(self->mutex_);
    self->judge_.note_wait(steady_seconds());
  };
  g_signal_connect(queue.get(), "overrun", G_CALLBACK(on_full), this);
  gst_pad_add_probe(
      pad_named(queue.get(), "sink").get(), GST_PAD_PROBE_TYPE_BUFFER,
      [](GstPad*, GstPadProbeInfo* info, gpointer self) {
        static_cast<PipeFeed*>(self)->note_read(info);
        return GST_PAD_PROBE_OK;
      },
      this, nullptr);
  gst_pad_add_probe(pad_named(queue.get(), "sink").get(), GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM,
                    refuse_allocation, nullptr, nullptr);
  gst_pad_add_probe(
      pad_named(queue.get(), "src").get(), GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM,
      [](GstPad* from, GstPadProbeInfo* info, gpointer self) {
        static_cast<PipeFeed*>(self)->note_use(info);
        // Once the decoder wants no more, the queue drops its blocks, and may then pass a later
        // one.
        return GST_IS_BUFFER(info->data) && is_refused(from) ? refuse(info) : GST_PAD_PROBE_OK;
      },
      this, nullptr);
}

void PipeFeed::note_read(GstPadProbeInfo* info) {
  // The queue counts only the part of a block that was filled.
  if (gst_buffer_get_size(GST_BUFFER(info->data)) < kBlockBytes / 4) {
    const BufferRef given(GST_BUFFER(info->data));
    info->data = gst_buffer_copy_deep(given.get());
  }
  const std::lock_guard lock(mutex_);
  arrivals_.push_back(steady_seconds());
}

void PipeFeed::note_use(GstPadProbeInfo* info) {
  const std::lock_guard lock(mutex_);
  if (GST_IS_BUFFER(info->data) && !arrivals_.empty()) {
    came_at_ = arrivals_.front();
    arrivals_.pop_front();
  }
  if (!GST_IS_EVENT(info->data) || GST_EVENT_TYPE(info->data) != GST_EVENT_EOS || watch_.joinable())
    return;
  frame_at_ = steady_seconds();
  watch_ = std::jthread([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); g_usleep(20'000)) end_if_stuck();
  });
}

/// A pad that is pushing is held up by downstream, and not stuck.
void PipeFeed::end_if_stuck() {
  std::unique_lock lock(mutex_);
  std::vector<ObjectRef<GstPad>> stuck;
  for (const ObjectRef<GstPad>& pad : videos_) {
    ObjectRef<GstPad> peer(gst_pad_get_peer(pad.get()));
    if (!peer) continue;
    if (GST_PAD_STREAM_TRYLOCK(peer.get()) == FALSE) {
      frame_at_ = steady_seconds();
      continue;
    }
    GST_PAD_STREAM_UNLOCK(peer.get());
    if (steady_seconds() - frame_at_ > kStuckSeconds && !GST_PAD_IS_EOS(peer.get()))
      stuck.push_back(std::move(peer));
  }
  lock.unlock();
  for (ObjectRef<GstPad>& peer : stuck) {
    gst_element_call_async(
        element_.self(),
        [](GstElement*, gpointer to) { gst_pad_send_event(GST_PAD(to), gst_event_new_eos()); },
        peer.release(), gst_object_unref);
  }
}

void PipeFeed::watch(GstPad* pad, Track track) {
  const std::lock_guard lock(mutex_);
  if (track == Track::kVideo) videos_.push_back(keep(pad));
  gst_pad_add_probe(
      pad, GST_PAD_PROBE_TYPE_BUFFER,
      [](GstPad* from, GstPadProbeInfo* info, gpointer self) {
        return static_cast<PipeFeed*>(self)->take(from, info) ? GST_PAD_PROBE_OK
                                                              : GST_PAD_PROBE_DROP;
      },
      this, nullptr);
}

/// For each frame of the first video track.
void PipeFeed::judge(std::optional<int64_t> own, int64_t now) {
  if (own) judge_.note_frame(static_cast<double>(*own) / GST_SECOND, came_at_);
  const bool was_live = std::exchange(is_live_, is_stated_live_.value_or(judge_.is_live()));
  if (was_live == is_live_) return;
  GST_CAT_INFO_OBJECT(element_.category(), element_.self(), "%s",
                      is_live_ ? "the pipe is live, so its backlog is dropped"
                               : "the pipe runs ahead of the clock, so it is a recording");
  if (clock_) return;
  // Where frames have gone out with their own times, the new ones go on from there.
  lead_ = is_stated_live_ ? 0 : now - own.value_or(0);
  clock_.emplace();
}

/// A decoder that is slower than the camera gives only stale frames, and some are better than none.
bool PipeFeed::gives_way(bool leads) {
  const bool is_stale = !arrivals_.empty() && frame_at_ - came_at_ > kStaleSeconds;
  if (!is_stale || fresh_at_ == 0) fresh_at_ = frame_at_;
  if (frame_at_ - fresh_at_ < kCatchUpSeconds) return is_stale;
  if (!std::exchange(has_warned_, true))
    element_.warn("this machine cannot keep up with the camera on the pipe; have it send less");
  if (!leads || frame_at_ - passed_at_ < kSpareSeconds) return true;
  passed_at_ = frame_at_;
  return false;
}

/// False to drop it.
bool PipeFeed::take(GstPad* pad, GstPadProbeInfo* info) {
  const std::optional<int64_t> own = running_time_of(pad, GST_BUFFER(info->data));
  const int64_t now = element_.running_time().value_or(0);
  const std::lock_guard lock(mutex_);
  frame_at_ = steady_seconds();
  const bool leads = !videos_.empty() && pad == videos_[0].get();
  if (leads) judge(own, now);
  if (!clock_) return is_stated_live_ != true;
  if (is_live_ && gives_way(leads)) return false;
  std::optional<int64_t> time;
  if (own) time = *own + clock_->offset().value_or(0);
  if (leads && is_live_) time = clock_->place(own, now - lead_);
  if (!time) return true;
  GstBuffer* buffer = gst_buffer_make_writable(GST_BUFFER(info->data));
  info->data = buffer;
  const int64_t start = own ? static_cast<int64_t>(GST_BUFFER_PTS(buffer)) - *own : 0;
  GST_BUFFER_PTS(buffer) = start + std::max<int64_t>(*time, 0);
  if (is_live_) set_paced_time(buffer, *time + lead_);
  return true;
}

}  // namespace mvd::gst
