// Puts pieces into a pipeline, by an appsrc for the video and one for the sound.
#pragma once

#include "net/piece.h"

namespace mvd::gst {

constexpr const char* kRawSoundCaps =
    "audio/x-raw,format=S16LE,layout=interleaved,rate=48000,channels=2";

/// The description of an appsrc that `Inlets` can feed.
std::string inlet_named(const char* name, bool is_live = false);

/// One thread at a time may push to each inlet.
class Inlets {
 public:
  struct Timing {
    int64_t origin = 0;  ///< The time of a piece that gets running time zero.
    /// Of the segment. Where it is over zero, a picture can be decoded before time zero.
    int64_t start = 3600 * GST_SECOND;
    int64_t sound_delay = 0;  ///< What the sound's encoder will add.
    bool keeps_metas = false;
  };

  /// `sound` may be null.
  Inlets(ObjectRef<GstElement> video, ObjectRef<GstElement> sound, Timing timing);

  void push_video(const Piece& piece);
  void push_sound(const Piece& piece);
  /// A muxer holds the pictures until sound of their time has come.
  void fill_silence();
  void end();

  GstElement* video() const { return video_.get(); }
  bool has_sound() const { return sound_ != nullptr; }
  /// Pictures that the pipeline has yet to take, and those that it has taken.
  int64_t waiting() const;
  int64_t taken() const { return pictures_ - waiting(); }
  /// Sound does not count, since a muxer may hold that back until another picture comes.
  bool is_full(int64_t pictures) const;
  bool is_full_of_sound() const;

 private:
  void push(GstElement* inlet, const Piece& piece, int64_t earlier) const;
  void push_silence(int64_t behind);

  ObjectRef<GstElement> video_;
  ObjectRef<GstElement> sound_;
  Timing timing_;
  int64_t pictures_ = 0;
  int64_t video_time_;
  int64_t sound_time_;
};

}  // namespace mvd::gst
