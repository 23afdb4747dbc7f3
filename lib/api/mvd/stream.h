// What mvdenc and mvddec do, around an H.264 or H.265 codec that the caller runs, or with the
// built-in encoder. Access units are
// in byte-stream form. An id goes with each picture through the codec, as a timestamp would.
//
// Every function throws std::runtime_error, naming the cause, for input that it cannot use. An
// object serves one thread at a time.
#ifndef MVD_STREAM_H
#define MVD_STREAM_H

#include "mvd.h"

namespace mvd::api {

/// One plane, in the caller's memory.
struct DepthMap {
  Size size;
  int bits = 16;  ///< 8, or 16 in little-endian order.
  uint8_t* samples = nullptr;
  std::ptrdiff_t stride = 0;  ///< In bytes.
};

/// Most fields are the property of mvdenc of that name. `fixed_size` is its `fixed-headers`, and
/// `positions` to `full_range` are what its pads and their caps say.
struct StreamSettings {
  Codec codec = Codec::kH264;
  int bitrate = 2048;
  std::optional<int> qp{};  ///< The encoder's constant QP, in place of a bitrate.
  int key_int_max = 60;
  std::string speed_preset = "veryfast";  ///< These two for `StreamSender::send`.
  int buffer = 600;

  std::string layout = "auto";
  std::string packing = "auto";
  int scale_x = 0;
  int scale_y = 0;
  int format_version = 4;
  std::string effort = "auto";
  std::optional<double> prefilter{};
  int64_t max_pixel_rate = 0;
  bool fixed_size = false;  ///< For a container such as MP4, which takes no change of size.

  std::string fusion = "wiener";
  std::string eta_mode = "adaptive";
  std::vector<float> eta{};
  std::string weight_set{};
  bool wfip_blocks = true;
  bool wfip_compensation = true;

  std::string depth_format = "disparity";
  std::string depth_layout = "auto";
  float disparity_scale = 1;
  float z_near = 0;
  float z_far = 0;

  float focal_length = 0;
  float baseline = 0;
  std::vector<float> positions{};        ///< By view; empty for 0, 1, 2...
  std::array<int, 2> frame_rate{30, 1};  ///< A fraction; 0/1 if it varies.
  std::array<int, 2> pixel_aspect{1, 1};
  std::array<uint8_t, 3> colour{2, 2, 2};  ///< Primaries, transfer and matrix, by ITU-T H.273.
  bool full_range = false;

  double depth_balance = 0;
  double depth_error = 0;
  float centre_x = 0;
  float centre_y = 0;
  float focal_length_y = 0;
  bool compatible = false;
};

/// What the encoder is to do. If the codec, `image.size` or `pictures` changes, start it again: at
/// `pictures` times the frame rate, with as many references at least, and with no keyframes of its
/// own.
struct PackedPicture {
  uint64_t id;   ///< Rises in display order.
  Image image;   ///< Holds until the next `pack`.
  int pictures;  ///< Of this instant.
  bool keyframe;
  std::optional<int> qp;       ///< To code it with, where the settings have one.
  std::optional<int> bitrate;  ///< To take from now on.
};

struct AccessUnit {
  uint64_t id;
  Bytes bytes;
};

/// What one who takes the stream says of itself. The defaults are those of a recording.
struct Consumer {
  double bitrate = 0;  ///< The most that it takes, in kbit/s; 0 for no limit.
  int buffer = 0;      ///< The most that the stream may queue, in milliseconds; 0 for no limit.
  bool full = false;   ///< A new picture would only queue. While all are, instants are skipped.
  /// It calls `want_keyframe` when it needs one. If all do, and `key_int_max` is left at its
  /// default, there are no regular keyframes.
  bool asks_for_keyframes = false;
  bool reports_losses = false;  ///< It may call `report_loss`, so older pictures are kept.
  bool fixed_headers = false;   ///< It takes no change of size or of the codec's headers.
};

class StreamSender {
 public:
  MVD_API explicit StreamSender(const StreamSettings& settings, int threads = 0);
  MVD_API ~StreamSender();

  /// From the next instant on.
  MVD_API void configure(const StreamSettings& settings);
  MVD_API void want_keyframe();
  /// "flat" or "vr180", from the next instant on.
  MVD_API void set_projection(const std::string& projection);

  /// For the next instant alone: when it was taken, in nanoseconds on any clock, and up to 8192
  /// bytes of your own.
  MVD_API void attach(std::optional<int64_t> capture_time, std::span<const uint8_t> data = {});
  /// For the next instant alone: the picture of another camera, numbered from 0 to 3. It must hold
  /// until then, and is coded by the built-in H.264 encoder.
  MVD_API void attach_panel(int panel, const Image& picture);

  /// Follows a link, from the next instant on, until the next call with that `id`. If you announce
  /// one consumer, announce all: a skipped instant gives nothing to anybody.
  MVD_API void announce(uint32_t id, const Consumer& consumer);
  MVD_API void leave(uint32_t id);
  /// A receiver lacks the instant of that `time`. The next one refers to older pictures alone if
  /// the built-in encoder has any, and else is a keyframe.
  MVD_API void report_loss(int64_t time);

  /// One instant. `views` go from left to right, and the nearest stands in for one with no samples;
  /// `maps` are by view, with no samples for a view that has none. `time` is in nanoseconds. At
  /// most 256 pictures may wait for `add_coded`. A skipped instant gives none.
  MVD_API std::vector<PackedPicture> pack(int64_t time, std::span<const Image> views,
                                          std::span<const DepthMap> maps = {});
  /// What the encoder made of a picture, in decoding order; empty if it left the picture out.
  MVD_API void add_coded(uint64_t id, std::span<const uint8_t> unit);
  /// After `add_coded`: whether that unit must be decoded here.
  MVD_API bool needs_decoded() const;
  /// The picture as the receiver will decode it, in display order, and after `add_coded`.
  MVD_API void add_decoded(uint64_t id, const Image& decoded);
  /// After the last picture, so that no unit waits for another.
  MVD_API void finish();
  /// The next unit to send, unless it waits for `add_decoded`.
  MVD_API std::optional<AccessUnit> take();

  /// In place of all from `pack` on: codes the instant with the built-in encoder, which needs its
  /// module, and gives its units at once. Use one way or the other.
  MVD_API std::vector<AccessUnit> send(int64_t time, std::span<const Image> views,
                                       std::span<const DepthMap> maps = {});
  /// Before the first `send`: as mvdenc's `look-ahead`. Units then come late, in decoding order,
  /// and none more than two before its place in display order.
  MVD_API void set_look_ahead(int milliseconds);
  /// After the last `send`: the units that were held back.
  MVD_API std::vector<AccessUnit> drain();

  /// What the user should know, once; else empty.
  MVD_API std::string take_warning();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

class StreamReceiver {
 public:
  enum class Outcome {
    kNothing,   ///< More pictures are needed, or one was lost.
    kInstant,   ///< Call `restore`.
    kOrdinary,  ///< The stream is not one of ours: show the picture as it is.
  };

  MVD_API explicit StreamReceiver(Codec codec, int threads = 0);
  MVD_API ~StreamReceiver();

  /// For each access unit, in decoding order. Gives the id to decode it with, or none if it is to
  /// be left out. `time` is when it is to be shown, in nanoseconds.
  MVD_API std::optional<uint64_t> read(std::span<const uint8_t> unit,
                                       std::optional<int64_t> time = {}, bool after_loss = false);
  /// Where a link has left pictures out: the access units to decode before the one last read. Their
  /// pictures are to be thrown away.
  MVD_API std::vector<Bytes> stand_ins() const;
  /// For each decoded picture, in display order. The last 96 ids that `read` gave are known.
  MVD_API Outcome add_decoded(uint64_t id, const Image& decoded);
  /// After each `add_decoded`, whatever its outcome: the access unit that the picture brought for
  /// that panel, if any. A panel's units are an H.264 stream for a StreamReceiver of its own.
  MVD_API Bytes panel_unit(int panel) const;
  /// The instant of that time was shown this many nanoseconds late. Work is shed, as by mvddec.
  MVD_API void report_lateness(int64_t time, int64_t lateness);
  /// `read` throws for a stream of ours whose instants have more, counting all views and maps. At
  /// first it is 8192 times 8192, as is mvddec's `max-pixels`.
  MVD_API void set_max_pixels(int64_t pixels);
  /// Without it, views are only interpolated.
  MVD_API void set_fusion(bool fuses);
  /// After a seek.
  MVD_API void restart();
  /// True once for each loss after which nothing is shown until a keyframe.
  MVD_API bool take_wish_for_keyframe();
  /// What the user should know, once; else empty.
  MVD_API std::string take_warning();

  // The rest are of the last instant, and throw before the first.
  MVD_API std::optional<int64_t> time() const;
  /// These two are what the sender attached.
  MVD_API std::optional<int64_t> capture_time() const;
  MVD_API Bytes data() const;
  MVD_API int views() const;
  /// "flat" or "vr180".
  MVD_API std::string projection() const;
  /// All that the stream says of its sender's, and the units of what `depth` gives.
  MVD_API StreamSettings settings() const;
  /// Of all views side by side.
  MVD_API Size restored_size() const;
  /// The same before scaled views are enlarged. `restore` takes either size.
  MVD_API Size unscaled_size() const;
  MVD_API void restore(const Image& views);
  /// Whether fusion was left out for want of time.
  MVD_API bool is_shed() const;
  /// These three are as Receiver's.
  MVD_API std::vector<float> eta() const;
  MVD_API std::vector<float> disparity(int view) const;
  MVD_API float depth_times_disparity() const;

  // These two take the `views` that `restore` wrote.
  /// As mvdsplit: the map that was sent, or an estimate in its form. With no maps in the stream,
  /// that is 16 bits of disparity in sixteenths of a pixel. It is kept in `storage`.
  MVD_API DepthMap depth(const Image& views, int view, Bytes& storage);
  /// With mvdsplit's `match-width`, which makes an estimate quicker.
  MVD_API DepthMap depth(const Image& views, int view, Bytes& storage, int match_width);
  /// As mvdsynth: `out` holds one view for each position, side by side.
  MVD_API void render(const Image& views, std::span<const double> positions, const Image& out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mvd::api

#endif
