// The way back, at an element that sends video: between its links, one for each viewer, and its
// application. All desks in one pipeline share one seat.
#pragma once

#include <map>

#include "link/control/control_host.h"
#include "net/control/forms.h"

namespace mvd::gst {

/// The properties `control` and `control-token`.
Specs desk_properties();

/// What a viewer must show over RTP. Throws InvalidInput where control would not be safe.
std::string rtp_control_token(bool is_loopback, bool is_multicast, bool has_key, std::string given);

/// Any thread may use it, even after its element has gone.
class ControlDesk {
 public:
  static constexpr const char* kLoanKey = "mvd-control-desk";

  explicit ControlDesk(GstElement* element);

  /// As ControlHost's.
  void set_token(const std::optional<std::string>& token);
  /// Gives the number of viewers that it is on its way to: none if the one who has control has no
  /// room for it. Throws InvalidInput.
  int send(PacketView message);
  /// The newest; null while they do not flow.
  Structure pose() const;
  /// Adds the fields `control` and `listeners`.
  void add_stats(GstStructure* stats) const;
  /// Whether every message is known to have come.
  bool is_settled() const;

  // For each link. The number is the viewer's in messages.
  guint join();
  void receive(guint viewer, PacketView rtcp, double now);
  std::vector<Packet> poll(guint viewer, double now);
  // These two post messages, so the caller must hold no lock.
  void tell(guint viewer);
  std::vector<Packet> leave(guint viewer, double now);  ///< Gives the last packets.

  /// Adds the signals "send-message" and "get-pose" to the class of `Owner`, which has `desk()`.
  template <class Owner>
  static void add_actions(gpointer type) {
    const auto send = +[](GstElement* self, GBytes* message) {
      const auto desk = static_cast<Owner&>(Element::of(self)).desk();
      return act(self, [&] { return desk ? desk->send(span_of(message)) : 0; });
    };
    const auto pose = +[](GstElement* self) {
      const auto desk = static_cast<Owner&>(Element::of(self)).desk();
      return desk ? desk->pose().release() : nullptr;
    };
    add_action(type, "send-message", G_CALLBACK(send), G_TYPE_INT, G_TYPE_BYTES);
    add_action(type, "get-pose", G_CALLBACK(pose), GST_TYPE_STRUCTURE);
  }

 private:
  void post(guint viewer, const ControlEvent& event);
  bool is_pose_waiting() const;

  const Poster poster_;
  const std::shared_ptr<ControlSeat> seat_;

  mutable std::mutex mutex_;
  std::optional<std::string> token_;
  std::map<guint, ControlHost> hosts_;
  Structure pose_;
  std::weak_ptr<void> posted_pose_;  // For as long as its message lives.
};

}  // namespace mvd::gst
