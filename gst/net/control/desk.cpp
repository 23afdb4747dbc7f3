#include "net/control/desk.h"

#include <algorithm>

#include "image/error.h"

namespace mvd::gst {
namespace {

ObjectRef<GstObject> top_of(GstElement* element) {
  ObjectRef<GstObject> top = keep(GST_OBJECT(element));
  while (ObjectRef<GstObject> parent{gst_object_get_parent(top.get())}) top = std::move(parent);
  return top;
}

std::shared_ptr<ControlSeat> seat_for(GstElement* element) {
  using Held = std::shared_ptr<ControlSeat>;
  constexpr const char* kKey = "mvd-control-seat";
  const ObjectRef<GstObject> top = top_of(element);
  auto made = std::make_unique<Held>(std::make_shared<ControlSeat>(false));
  if (g_object_replace_data(
          G_OBJECT(top.get()), kKey, nullptr, made.get(),
          [](gpointer held) { delete static_cast<Held*>(held); }, nullptr) != FALSE) {
    return *made.release();
  }
  return *static_cast<Held*>(g_object_get_data(G_OBJECT(top.get()), kKey));
}

}  // namespace

Specs desk_properties() {
  return {flag_spec("control",
                    "Let one viewer send poses and messages, which come on the bus. It can change "
                    "while playing",
                    false),
          text_spec("control-token", "What a viewer needs for that, away from loopback")};
}

std::string rtp_control_token(bool is_loopback, bool is_multicast, bool has_key,
                              std::string given) {
  check_control_token(given);
  if (is_multicast) throw InvalidInput("there is no control over multicast");
  if (!is_loopback && (given.empty() || !has_key)) {
    throw InvalidInput(
        "away from loopback, control over RTP needs a control-token, and a key so that nobody can "
        "read that token or forge a pose");
  }
  return given;
}

ControlDesk::ControlDesk(GstElement* element) : poster_(element), seat_(seat_for(element)) {}

void ControlDesk::set_token(const std::optional<std::string>& token) {
  const std::lock_guard lock(mutex_);
  token_ = token;
  for (auto& [viewer, host] : hosts_) host.set_token(token);
}

int ControlDesk::send(PacketView message) {
  check_message(message.size());
  const std::lock_guard lock(mutex_);
  int count = 0;
  for (auto& [viewer, host] : hosts_) {
    if (host.is_granted() && !host.send(message)) return 0;
    count += host.is_granted() ? 1 : 0;
  }
  std::vector<ControlHost*> behind;
  for (auto& [viewer, host] : hosts_) {
    if (host.is_granted() || !host.has_guest()) continue;
    if (host.send(message)) {
      ++count;
    } else {
      behind.push_back(&host);
    }
  }
  // One who only watches must not hold the others up, nor miss a message unawares.
  if (count > 0 || *seat_) std::ranges::for_each(behind, &ControlHost::restart);
  return count;
}

Structure ControlDesk::pose() const {
  const std::lock_guard lock(mutex_);
  return Structure(is_fresh(pose_.get()) ? gst_structure_copy(pose_.get()) : nullptr);
}

void ControlDesk::add_stats(GstStructure* stats) const {
  const std::lock_guard lock(mutex_);
  int listeners = 0;
  bool is_taken = false;
  for (const auto& [viewer, host] : hosts_) {
    listeners += host.has_guest() ? 1 : 0;
    is_taken |= host.is_granted();
  }
  if (token_) {
    gst_structure_set(stats, "control", G_TYPE_STRING, is_taken ? "taken" : "open", "listeners",
                      G_TYPE_INT, listeners, nullptr);
  }
}

bool ControlDesk::is_settled() const {
  const std::lock_guard lock(mutex_);
  return std::ranges::all_of(hosts_, [](const auto& each) { return each.second.is_settled(); });
}

guint ControlDesk::join() {
  const std::lock_guard lock(mutex_);
  guint viewer = g_random_int();
  while (hosts_.contains(viewer)) ++viewer;
  hosts_.try_emplace(viewer, seat_, g_random_int()).first->second.set_token(token_);
  return viewer;
}

void ControlDesk::receive(guint viewer, PacketView rtcp, double now) {
  const std::lock_guard lock(mutex_);
  hosts_.at(viewer).receive(rtcp, now);
}

std::vector<Packet> ControlDesk::poll(guint viewer, double now) {
  const std::lock_guard lock(mutex_);
  return hosts_.at(viewer).poll(now);
}

void ControlDesk::tell(guint viewer) {
  std::unique_lock lock(mutex_);
  const std::vector<ControlEvent> events = hosts_.at(viewer).take_events();
  lock.unlock();
  for (const ControlEvent& event : events) post(viewer, event);
}

std::vector<Packet> ControlDesk::leave(guint viewer, double now) {
  std::unique_lock lock(mutex_);
  auto gone = hosts_.extract(viewer);
  lock.unlock();
  std::vector<Packet> last = gone.mapped().farewell(now);
  for (const ControlEvent& event : gone.mapped().take_events()) post(viewer, event);
  return last;
}

/// A message that lives need not be waiting: the application may hold the last that it took.
bool ControlDesk::is_pose_waiting() const {
  const ObjectRef<GstElement> element = poster_.element();
  if (!element) return false;
  const ObjectRef<GstBus> bus(gst_element_get_bus(GST_ELEMENT(top_of(element.get()).get())));
  const bool has_pending = bus && gst_bus_have_pending(bus.get()) != FALSE;
  const std::lock_guard lock(mutex_);
  return has_pending && !posted_pose_.expired();
}

void ControlDesk::post(guint viewer, const ControlEvent& event) {
  using Kind = ControlEvent::Kind;
  Structure fields(event.kind == Kind::kPose      ? structure_of(event.pose).release()
                   : event.kind == Kind::kMessage ? user_message(event.message).release()
                   : event.kind == Kind::kPosesStopped
                       ? gst_structure_new_empty(kPosesStoppedMessage)
                       : gst_structure_new(kControlMessage, "taken", G_TYPE_BOOLEAN,
                                           static_cast<gboolean>(event.kind == Kind::kTaken),
                                           nullptr));
  gst_structure_set(fields.get(), "viewer", G_TYPE_UINT, viewer, nullptr);
  std::shared_ptr<void> token;
  if (event.kind == Kind::kPose) {
    stamp_arrival(fields.get());
    const bool is_waiting = is_pose_waiting();
    const std::lock_guard lock(mutex_);
    pose_.reset(gst_structure_copy(fields.get()));
    if (is_waiting) return;
    posted_pose_ = token = std::make_shared<bool>();
  } else if (event.kind == Kind::kPosesStopped) {
    const std::lock_guard lock(mutex_);
    pose_.reset();
  }
  poster_.post(std::move(fields), std::move(token));
}

}  // namespace mvd::gst
