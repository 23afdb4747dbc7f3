// Poses, messages and tokens as GStreamer's users see them. docs/control.md describes them.
#pragma once

#include "common/element.h"
#include "link/control/control_packet.h"

namespace mvd::gst {

constexpr const char* kPoseMessage = "mvd-pose";
constexpr const char* kPosesStoppedMessage = "mvd-pose-stopped";
constexpr const char* kControlMessage = "mvd-control";
constexpr const char* kUserMessage = "mvd-message";

/// Where mvdsink and mvdsrc find a `control-token` that is not set.
constexpr const char* kControlTokenVariable = "MVD_CONTROL_TOKEN";

Structure structure_of(const Pose& pose);
/// Throws InvalidInput, naming the field, unless it is a whole pose.
Pose pose_in(const GstStructure* fields);
/// Throws InvalidInput, naming the field, for a pose that cannot be sent.
void check_pose(const Pose& pose);
/// Of kPoseFields. Throws InvalidInput, and names them all.
size_t pose_field_named(const std::string& name);

void stamp_arrival(GstStructure* pose);
/// False for none, and for one that came so long ago that poses have stopped. The link says that
/// too, but later if the whole process has stood still.
bool is_fresh(const GstStructure* pose);

Structure user_message(PacketView bytes);
/// Throws InvalidInput past the limit.
void check_message(size_t size);
/// Throws InvalidInput, and never quotes it. An empty one will do.
void check_control_token(const std::string& token);

/// Posts to the bus of an element that other threads may outlive.
class Poster {
 public:
  explicit Poster(GstElement* element) { g_weak_ref_init(&element_, element); }
  Poster(const Poster&) = delete;
  Poster& operator=(const Poster&) = delete;
  ~Poster() { g_weak_ref_clear(&element_); }

  /// Null once it has gone.
  ObjectRef<GstElement> element() const;
  /// `token` is held until the message is freed.
  void post(Structure fields, std::shared_ptr<void> token = nullptr) const;

 private:
  mutable GWeakRef element_{};
};

/// Gives an element's class an action signal of one argument, or of none.
void add_action(gpointer type, const char* name, GCallback handler, GType result,
                GType argument = G_TYPE_NONE);

/// For an action's handler: warns of bad input, and then gives zero.
template <class Work>
auto act(GstElement* element, const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const std::exception& error) {
    Element::of(element).warn(error.what());
    return {};
  }
}

}  // namespace mvd::gst
