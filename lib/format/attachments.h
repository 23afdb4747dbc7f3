// What travels with an instant besides its views: its capture time, the user's bytes, and the
// pictures of other cameras. docs/stream-format.md defines the bytes.
#pragma once

#include <optional>

#include "format/sealed.h"

namespace mvd {

constexpr size_t kMostUserBytes = 8192;
constexpr int kMaxPanels = 4;
constexpr Uuid kAttachmentsUuid{0x6D, 0x76, 0x64, 0x41, 0x72, 0xC9, 0x4B, 0x1E,
                                0x95, 0xE3, 0x28, 0x6F, 0xD1, 0x0A, 0x84, 0xB6};

/// What the sender's user says of an instant.
struct Remarks {
  std::optional<int64_t> capture_time{};  ///< In nanoseconds, on the user's clock.
  std::vector<uint8_t> data{};

  bool empty() const { return !capture_time && data.empty(); }
  bool operator==(const Remarks&) const = default;
};

struct Attachments {
  Remarks remarks{};
  /// For each other camera, an H.264 access unit of an mvd stream of its own; empty for none.
  std::array<std::vector<uint8_t>, kMaxPanels> panels{};

  bool operator==(const Attachments&) const = default;
};

/// Throws InvalidInput past kMostUserBytes.
void check_user_bytes(size_t size);
/// Throws InvalidInput unless a panel can have that number.
void check_panel(int panel);

/// Empty if there is nothing to say.
std::vector<uint8_t> write_attachments(const Attachments& attachments);
/// Passes over what it does not know, and stops at what it cannot read.
Attachments read_attachments(std::span<const uint8_t> bytes);

}  // namespace mvd
