#include "net/sink/uplink.h"

#include <gst/video/video.h>

#include <utility>

#include "common/camera_query.h"
#include "sender/joint_wish.h"

#define GST_CAT_DEFAULT category_

namespace mvd::gst {
namespace {

/// A link repeats its wish, so one that is this old is of a link that has gone.
constexpr double kLifetimeSeconds = 2;
constexpr double kKeyframeSeconds = 0.5;

struct Listening {
  std::shared_ptr<Uplink> uplink;
  int64_t origin;
  bool gathers;
};

GstPadProbeReturn pass_on(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
  const auto& [uplink, origin, gathers] = *static_cast<Listening*>(data);
  if (GST_IS_QUERY(info->data)) {
    if (!is_query(GST_QUERY(info->data), kCameraQuery)) return GST_PAD_PROBE_OK;
    uplink->ask_upstream(GST_QUERY(info->data));
    return GST_PAD_PROBE_DROP;
  }
  GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
  if (gst_video_event_is_force_key_unit(event) != FALSE) {
    if (gathers) uplink->need_keyframe("a viewer has asked");
    if (!gathers) uplink->ask_for_keyframe("the link has asked");
    return GST_PAD_PROBE_DROP;
  }
  std::optional<Announcement> link = announcement_in(event);
  if (!link) return GST_PAD_PROBE_OK;
  if (link->consumer.lost) *link->consumer.lost += origin;
  // An appsrc refuses the event, by which the link learns that nobody has heard it.
  return uplink->hear(*link) ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

}  // namespace

Uplink::Uplink(GstPad* sink, GstDebugCategory* category, Consumer nature)
    : sink_(keep(sink)), category_(category), nature_(nature) {}

std::shared_ptr<Uplink> Uplink::branch(Consumer nature) {
  auto made = std::make_shared<Uplink>(sink_.get(), category_, nature);
  made->trunk_ = shared_from_this();
  made->announce();
  return made;
}

void Uplink::stand_back(bool does) {
  std::unique_lock lock(mutex_);
  if (std::exchange(stands_back_, does) == does) return;
  lock.unlock();
  announce();
}

void Uplink::listen(GstElement* inlet, int64_t origin, bool gathers) {
  gst_pad_add_probe(
      ObjectRef<GstPad>(gst_element_get_static_pad(inlet, "src")).get(),
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_EVENT_UPSTREAM |
                                   GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH),
      pass_on, new Listening{shared_from_this(), origin, gathers},
      [](gpointer data) { delete static_cast<Listening*>(data); });
}

bool Uplink::hear(const Announcement& link) {
  {
    const std::lock_guard lock(mutex_);
    if (link.consumer.has_left) {
      links_.erase(link.id);
    } else {
      links_[link.id] = {link.consumer.wish, steady_seconds()};
    }
  }
  return tell({link.consumer.lost});
}

bool Uplink::tell(const News& news) {
  const std::lock_guard lock(mutex_);
  if (nature_.has_left) return false;
  std::erase_if(links_, [now = steady_seconds()](const auto& each) {
    return now - each.second.at > kLifetimeSeconds;
  });
  Consumer whole = nature_;
  if (news.lost) whole.lost = std::max<int64_t>(*news.lost - (trunk_ ? trunk_->lead_ : lead_), 0);
  whole.wants_keyframe = news.wants_keyframe;
  whole.wish = joint_wish(!links_.empty() || stands_back_);
  whole.wish.kbit_rate = nature_.wish.kbit_rate;
  whole.wish.buffer_ms = nature_.wish.buffer_ms;
  for (const auto& [id, heard] : links_) join(whole.wish, heard.wish);
  return gst_pad_push_event(sink_.get(), event_of({id_, whole}).release()) != FALSE;
}

void Uplink::leave() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(nature_.has_left, true)) return;
  gst_pad_push_event(sink_.get(), event_of({id_, nature_}).release());
}

void Uplink::ask_for_keyframe(const char* reason) {
  GST_INFO_OBJECT(sink_.get(), "asking for a keyframe: %s", reason);
  if (encode_ > 0) {
    tell({.wants_keyframe = true});
  } else {
    gst_pad_push_event(sink_.get(),
                       gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
  }
}

void Uplink::need_keyframe(const char* reason) {
  if (trunk_ && encode_ == 0) return trunk_->need_keyframe(reason);
  std::unique_lock lock(mutex_);
  keyframe_reason_ = reason;
  lock.unlock();
  note_picture(false);
}

void Uplink::note_picture(bool is_keyframe) {
  std::unique_lock lock(mutex_);
  if (is_keyframe) keyframe_reason_ = nullptr;
  const char* reason = keyframe_reason_;
  if (reason == nullptr || steady_seconds() - asked_at_ < kKeyframeSeconds) return;
  asked_at_ = steady_seconds();
  lock.unlock();
  ask_for_keyframe(reason);
}

bool Uplink::takes(const Piece& piece, const EncodePlaces& places) {
  const auto place = places.find(id_);
  const int own = place != places.end() ? place->second : 0;
  if (encode_.exchange(own) != own) is_moving_ = true;
  if (piece.encode != own) return false;
  if (piece.is_keyframe()) is_moving_ = false;
  if (is_moving_) need_keyframe("it has moved to another encode");
  note_picture(piece.is_keyframe());
  return !is_moving_;
}

void Uplink::log(const std::string& decision) const {
  GST_INFO_OBJECT(sink_.get(), "%s", decision.c_str());
}

}  // namespace mvd::gst
