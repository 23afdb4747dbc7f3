// How an Outlet reaches one kind of address.
#pragma once

#include "net/side_pipeline.h"
#include "net/sink/destination.h"

namespace mvd::gst {

class Route {
 public:
  struct Manner {
    Nature nature{};
    int backlog = 0;            ///< Pictures that may wait, with a live source.
    bool holds_live = false;    ///< Past the backlog, even a live source waits.
    double linger_seconds = 0;  ///< After the stream's end, before the pipeline is closed.
    bool awaits_peer = true;    ///< Where it has never worked, the peer may be still to start.
    bool negotiates = false;    ///< Pictures wait until there is a Session.
  };
  /// What follows the two inlets.
  struct Line {
    std::string video;
    SoundCoding sound{};
    std::string sound_pad = "mux.";
  };

  /// What has been agreed with a peer, for one attempt. It is for that attempt's thread.
  class Session {
   public:
    Session() = default;
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    virtual ~Session() = default;

    /// Asked again and again. Throws Failure once the peer has gone.
    virtual void check() = 0;
  };

  explicit Route(Manner manner) : manner_(manner) {}
  Route(const Route&) = delete;
  Route& operator=(const Route&) = delete;
  virtual ~Route() = default;

  const Manner& manner() const { return manner_; }
  /// These three are as Destination's.
  virtual void check(const GstCaps* caps) const = 0;
  virtual void prepare(std::optional<Codec> /*codec*/, bool /*has_sound*/) {}
  virtual std::optional<std::string> offer_control(const std::string& /*given*/) { return {}; }

  /// These four are for each attempt. They may throw.
  virtual Line line(const Piece& first, bool has_sound) const = 0;
  virtual void note_start(const Piece& /*first*/, const Supply& /*supply*/) {}
  virtual void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& uplink) = 0;
  virtual void adjust(Piece& /*piece*/, const Supply& /*supply*/) {}

  // These two are called by the attempt's own thread, which may outlive the sink.
  /// Once the pipeline plays. It may block, and throw.
  virtual std::unique_ptr<Session> negotiate(const SidePipeline& /*pipeline*/) { return nullptr; }
  /// Several times a second. Gives the link's stats, or null.
  virtual Structure watch(const SidePipeline& /*pipeline*/, Uplink& /*uplink*/) { return nullptr; }

 private:
  Manner manner_;
};

/// A parser that sends the headers with every keyframe.
inline std::string parser_line(const Piece& first) {
  return std::string(traits_of(first.codec().value_or(Codec::kH264)).elements.parser) +
         " config-interval=-1";
}

// These throw InvalidInput for an address that cannot work.
std::shared_ptr<Route> file_route(Voice& voice, const SinkSettings& settings,
                                  const GstCaps* offered);
std::shared_ptr<Route> rtp_route(Voice& voice, const SinkSettings& settings);
std::shared_ptr<Route> srt_route(const Uri& uri, const SinkSettings& settings);
std::shared_ptr<Route> rtmp_route(const Uri& uri, const SinkSettings& settings);

}  // namespace mvd::gst
