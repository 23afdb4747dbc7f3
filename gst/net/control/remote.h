// The way back, at an element that receives video: between its link and its application.
#pragma once

#include "link/control/control_guest.h"
#include "net/control/forms.h"

namespace mvd::gst {

/// The properties `control` and `control-token`.
Specs remote_properties();

/// Any thread may use it, even after its element has gone.
class ControlRemote {
 public:
  static constexpr const char* kLoanKey = "mvd-control-remote";

  explicit ControlRemote(GstElement* element) : poster_(element), guest_(g_random_int()) {}

  /// Claims control or gives it up, as the element's properties say. `usual_token` serves where
  /// they have none. Throws InvalidInput for a token that cannot be one.
  void follow(const Properties& properties, const std::string& usual_token = {});
  /// These two are as ControlGuest's, and throw InvalidInput.
  bool send(PacketView message);
  bool set_pose(Pose pose);
  /// Adds the field `control`.
  void add_stats(GstStructure* stats) const;
  /// Before the link stops: gives up control, and waits a moment for the sender to hear of that.
  void take_leave();

  // For the link.
  void receive(PacketView rtcp, double now);
  std::vector<Packet> poll(double now);
  /// Posts messages, so the caller must hold no lock.
  void tell();

  /// Adds the signals "send-message" and "send-pose" to the class of `Owner`, which has `remote()`.
  template <class Owner>
  static void add_actions(gpointer type) {
    const auto send = +[](GstElement* self, GBytes* message) -> gboolean {
      const auto remote = static_cast<Owner&>(Element::of(self)).remote();
      return act(self, [&] { return remote && remote->send(span_of(message)); });
    };
    const auto pose = +[](GstElement* self, const GstStructure* fields) -> gboolean {
      const auto remote = static_cast<Owner&>(Element::of(self)).remote();
      return act(self, [&] { return remote && remote->set_pose(pose_in(fields)); });
    };
    add_action(type, "send-message", G_CALLBACK(send), G_TYPE_BOOLEAN, G_TYPE_BYTES);
    add_action(type, "send-pose", G_CALLBACK(pose), G_TYPE_BOOLEAN, GST_TYPE_STRUCTURE);
  }

 private:
  const Poster poster_;

  mutable std::mutex mutex_;
  ControlGuest guest_;
  ControlState told_ = ControlState::kOff;
};

}  // namespace mvd::gst
