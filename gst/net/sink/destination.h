// Where an mvdsink's stream goes: one file or peer, or a server's clients.
#pragma once

#include "net/control/desk.h"
#include "net/piece.h"
#include "net/sink/uplink.h"
#include "net/voice.h"
#include "net/web/rtc.h"
#include "pixels/sampling/format.h"

namespace mvd::gst {

/// The properties of mvdsink that are read at its start.
struct SinkSettings {
  int latency_ms = 0;
  std::string key{};
  int fec = 0;
  std::string sdp{};
  bool adapts = true;
  int most_kbit = 0;
  int least_kbit = 0;
  int sound_kbit = 0;
  bool sound_is_opus = false;
  bool overwrites = false;
  double segment_seconds = 0;

  std::optional<std::string> token{};
  bool has_no_token = false;
  int viewers = 0;
  std::string certificate{};
  std::string certificate_key{};
  IceSettings ice{};
  std::string public_address{};
  bool shows_code = false;
  std::shared_ptr<ControlDesk> desk{};  ///< For each of its links.

  /// In kbit/s; 0 where nothing adapts.
  int ceiling(const Uplink& uplink) const {
    return !adapts ? 0 : most_kbit > 0 ? most_kbit : uplink.senders_bitrate();
  }
};

/// What feeds the sink, as it is now.
struct Supply {
  bool is_live = false;
  bool has_sound = false;
  bool lacks_sound = false;           ///< None is to come for the pictures so far.
  std::shared_ptr<GstClock> clock{};  ///< Null until the pipeline plays.
  int64_t zero = 0;                   ///< The clock's time at which a picture of time 0 was taken.
  double most_stall_seconds = 0;      ///< For a file; 0 is no limit.
  EncodePlaces places{};
  Projection projection = Projection::kFlat;  ///< Of video that has no side data to say it.
  std::string trouble{};                      ///< Why no picture comes, for viewers; else empty.
};

/// What a destination is like, whatever happens.
struct Nature {
  Consumer consumer{};
  bool is_network = false;
  bool takes_sound = true;
};

struct Health {
  std::string failure{};  ///< Why it does not work now.
  bool has_worked = false;
  bool tries_again = false;
  bool awaits_peer = false;     ///< The failure may be only that its peer has not started.
  bool awaits_network = false;  ///< It has failed while this machine had no network.
  bool awaits_segment = false;  ///< Its next file may fare better.
  bool has_lost_some = false;   ///< An earlier file failed, whether or not it works now.
};

/// The sink calls it under one lock, and none of these calls may block.
class Destination {
 public:
  Destination() = default;
  Destination(const Destination&) = delete;
  Destination& operator=(const Destination&) = delete;
  virtual ~Destination() = default;

  virtual Nature nature() const = 0;
  /// Throws InvalidInput if it cannot take these caps, which need not be fixed.
  virtual void check(const GstCaps* caps) const = 0;
  /// What can be done before the pipeline starts, and harms nothing.
  virtual void prepare(std::optional<Codec> /*codec*/, bool /*has_sound*/) {}
  /// Takes its port, if it has one. Throws InvalidInput.
  virtual void start(std::shared_ptr<Uplink> uplink) = 0;

  /// After `start`, when the sender asks for control. From the user's token, it gives what a viewer
  /// must show; none if it has no way back. Throws InvalidInput where control would not be safe.
  virtual std::optional<std::string> offer_control(const std::string& /*given*/) { return {}; }

  /// In place of the first picture, again and again: a server lets viewers in, and gives the number
  /// that are ready.
  virtual std::optional<int> await_viewers(const Supply& /*supply*/, Codec /*codec*/) { return {}; }
  /// Whether the next picture should wait, rather than be lost.
  virtual bool holds_up(const Supply& /*supply*/) const { return false; }
  /// Of the encode that its Uplink takes.
  virtual void take_video(const Piece& piece, const Supply& supply) = 0;
  /// Of any other, which may be for one of its viewers.
  virtual void take_other_video(const Piece& /*piece*/, const Supply& /*supply*/) {}
  virtual void take_sound(const Piece& piece) = 0;
  /// Every few milliseconds, to the last.
  virtual void tend(const Supply& supply) = 0;
  virtual void end() = 0;
  /// After `end`.
  virtual bool is_done() const = 0;

  virtual Health health() const { return {.has_worked = true}; }
  /// With the fields of mvdrtpsink's, as far as they are known. May be null.
  virtual Structure stats() const = 0;
};

/// `offered` is what upstream can give. Throws InvalidInput for settings or an address that cannot
/// work.
std::unique_ptr<Destination> make_destination(Voice& voice, const SinkSettings& settings,
                                              const GstCaps* offered);

/// Throws InvalidInput if the caps are of no codec, or are of another than `only`.
void check_codec(const Uri& uri, const GstCaps* caps, std::optional<Codec> only = {});

/// These take raw sound of any kind.
struct SoundCoding {
  static SoundCoding aac(int kbit);
  static SoundCoding opus(int kbit);
  /// For a pipeline whose time began long before its sound does. That gap is not filled.
  static SoundCoding late_opus(int kbit);

  std::string description;
  int64_t delay = 0;  ///< What the encoder adds, and no timestamp allows for.
};

}  // namespace mvd::gst
