// libmvd's simplest interface: both ends of a link, around any codec that the caller runs. The
// layout is fixed, each instant is one picture, and pictures are decoded in the order in which they
// were packed. <mvd/stream.h> has none of those limits, for H.264 and H.265.
//
// Every function throws std::runtime_error, naming the cause, for input that it cannot use. An
// object serves one thread at a time.
#ifndef MVD_MVD_H
#define MVD_MVD_H

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#define MVD_API __attribute__((visibility("default")))

namespace mvd::api {

using Bytes = std::vector<uint8_t>;

struct Size {
  int width = 0;  ///< In pixels.
  int height = 0;
  bool operator==(const Size&) const = default;
};

/// The Y, U and V planes of an 8-bit 4:2:0 picture, in the caller's memory.
struct Image {
  Size size;
  std::array<uint8_t*, 3> planes{};
  std::array<std::ptrdiff_t, 3> strides{};  ///< In bytes.
};

/// Sizes `storage` for planes that follow each other with no padding, and describes them.
MVD_API Image make_image(Size size, Bytes& storage);

/// Such as "0.1.0".
MVD_API const char* version();

struct SenderSettings {
  Size view;
  int views = 2;
  /// These two as mvdenc's properties spell them, except "auto". Set the layout: "rows" takes more
  /// bits than "full", and on a thin link "quarter" or "columns" takes fewer.
  std::string layout = "rows";
  std::string fusion = "wiener";
  std::optional<double> prefilter{};  ///< 0 (plain decimation) to 1 (Lanczos); unset, as mvdenc.
  float focal_length_px = 0;          ///< These two let the receiver give depth; 0 if not known.
  float baseline_mm = 0;
  int threads = 0;  ///< 0 for one a core.
};

class Sender {
 public:
  MVD_API explicit Sender(const SenderSettings& settings);
  MVD_API ~Sender();

  /// Of the pictures that the codec gets.
  MVD_API Size packed_size() const;

  /// Writes `packed` from the views, which stand side by side. At most 256 may wait for `fit`.
  MVD_API void pack(const Image& views, const Image& packed);

  /// Takes the oldest packed picture as the receiver will decode it, and gives the side data to
  /// send with it. Between keyframes that is often empty.
  MVD_API Bytes fit(const Image& decoded, bool keyframe, std::size_t coded_bytes);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

class Receiver {
 public:
  MVD_API explicit Receiver(int threads = 0);
  MVD_API ~Receiver();

  /// Takes the side data, empty or not, of the picture that is to be restored next. Damaged data
  /// is passed over. False until that of a keyframe has come; the functions below throw till then.
  MVD_API bool accept(std::span<const uint8_t> side_data, bool keyframe);

  /// Of all views side by side.
  MVD_API Size restored_size() const;
  MVD_API void restore(const Image& decoded, const Image& views);

  /// The weights in use.
  MVD_API std::vector<float> eta() const;
  /// Of one view of the last restored instant, row by row: the pixels between it and its
  /// neighbour, positive for near things. Empty where the fusion uses no other view.
  MVD_API std::vector<float> disparity(int view) const;
  /// Depth in millimetres is this over the disparity. 0 if the sender did not know its cameras.
  MVD_API float depth_times_disparity() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

enum class Codec { kH264, kH265 };

/// A byte-stream access unit with the side data as SEI, which is how mvddec expects it.
MVD_API Bytes embed(Codec codec, std::span<const uint8_t> unit, std::span<const uint8_t> side_data);
/// The side data in a byte-stream access unit; empty if there is none.
MVD_API Bytes extract(Codec codec, std::span<const uint8_t> unit);

}  // namespace mvd::api

#endif
