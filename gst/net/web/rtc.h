// A webrtcbin, driven by calls that wait. They are for a thread that may.
#pragma once

#include "net/sdp.h"
#include "net/side_pipeline.h"

namespace mvd::gst {

/// The other end's offer or answer cannot be used.
class BadDescription : public Failure {
  using Failure::Failure;
};

/// How the other end can reach ours.
struct IceSettings {
  std::string stun{};
  std::string turn{};
  int first_port = 0;  ///< 0 for any.
  int ports = 1;
};

class Rtc {
 public:
  /// The description of the element, which is named "rtc".
  static constexpr const char* kElement = "webrtcbin name=rtc bundle-policy=max-bundle latency=0";
  /// Throws Unsupported, saying that `user` needs it, unless WebRTC is installed.
  static void check_installed(const char* user);
  /// Loads the plugins, and has the key for DTLS made, which the first connection would wait for.
  static void warm_up();
  /// Throws InvalidInput.
  static void check(const IceSettings& settings);

  /// Throws Failure.
  Rtc(const SidePipeline& pipeline, const IceSettings& settings, const char* name = "rtc");
  GstElement* get() const { return element_.get(); }

  /// Only this address of ours is offered.
  void confine(const std::string& address) const;
  /// For each pad that has been linked. With `repairs`, the first takes requests to send again.
  void send_only(bool repairs) const;
  /// Adds a track to take in, with these fields of RTP caps.
  void receive(const std::string& fields, bool repairs) const;

  // These throw Failure. Ours are whole, with the candidates.
  SdpRef answer(const GstSDPMessage* offer) const;
  SdpRef offer() const;
  void take_answer(const GstSDPMessage* answer) const;

  /// Throws Failure once the connection has failed or been closed.
  bool is_connected() const;
  /// Once it is connected. Packets then leave as they come, and not at their times.
  void send_at_once() const;
  /// `heard` is called from any thread for each RTCP packet, until the pipeline has stopped.
  void listen(std::function<void()> heard) const;

 private:
  SdpRef describe(const char* kind) const;

  ObjectRef<GstElement> element_;
};

}  // namespace mvd::gst
