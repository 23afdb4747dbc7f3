#include "format/attachments.h"

#include <algorithm>
#include <functional>

#include "image/error.h"

namespace mvd {
namespace {

using Span = std::span<const uint8_t>;

enum Kind : uint8_t { kTime = 1, kData = 2, kFirstPanel = 16 };
constexpr size_t kTimeBytes = 8;
constexpr int kMostLengthBits = 28;

/// A receiver searches SEI for the message of mending, and must not find a panel's.
void invert(std::vector<uint8_t>& bytes) {
  std::transform(bytes.begin(), bytes.end(), bytes.begin(), std::bit_not<uint8_t>());
}

void append_record(std::vector<uint8_t>& out, int kind, Span body) {
  if (body.empty()) return;
  out.push_back(kind);
  for (size_t rest = body.size(); rest > 0; rest >>= 7)
    out.push_back((rest & 0x7F) | (rest > 0x7F ? 0x80 : 0));
  out.insert(out.end(), body.begin(), body.end());
}

/// Empty unless `rest` holds a length, and as many bytes after it.
std::optional<Span> take_body(Span& rest) {
  size_t size = 0;
  for (int shift = 0; shift < kMostLengthBits && !rest.empty(); shift += 7) {
    const uint8_t byte = rest[0];
    rest = rest.subspan(1);
    size |= size_t{byte & 0x7FU} << shift;
    if (byte > 0x7F) continue;
    if (size > rest.size()) break;
    const Span body = rest.first(size);
    rest = rest.subspan(size);
    return body;
  }
  return std::nullopt;
}

}  // namespace

void check_user_bytes(size_t size) {
  if (size > kMostUserBytes)
    throw InvalidInput(text("a frame's data has ", size, " bytes; the limit is ", kMostUserBytes));
}

void check_panel(int panel) {
  if (panel < 0 || panel >= kMaxPanels)
    throw InvalidInput(text("there is no panel ", panel, "; they are 0 to ", kMaxPanels - 1));
}

std::vector<uint8_t> write_attachments(const Attachments& attachments) {
  std::vector<uint8_t> bytes;
  if (const std::optional<int64_t> time = attachments.remarks.capture_time) {
    std::array<uint8_t, kTimeBytes> word{};
    for (size_t k = 0; k < kTimeBytes; ++k) word[k] = *time >> 8 * (kTimeBytes - 1 - k) & 0xFF;
    append_record(bytes, kTime, word);
  }
  append_record(bytes, kData, attachments.remarks.data);
  for (int panel = 0; panel < kMaxPanels; ++panel)
    append_record(bytes, kFirstPanel + panel, attachments.panels[panel]);
  invert(bytes);
  return bytes;
}

Attachments read_attachments(Span bytes) {
  std::vector<uint8_t> plain(bytes.begin(), bytes.end());
  invert(plain);
  Attachments found;
  for (Span rest = plain; !rest.empty();) {
    const int kind = rest[0];
    rest = rest.subspan(1);
    const std::optional<Span> body = take_body(rest);
    if (!body) break;
    if (kind == kTime && body->size() == kTimeBytes) {
      uint64_t word = 0;
      for (const uint8_t byte : *body) word = word << 8 | byte;
      found.remarks.capture_time = static_cast<int64_t>(word);
    } else if (kind == kData && body->size() <= kMostUserBytes) {
      found.remarks.data.assign(body->begin(), body->end());
    } else if (kind >= kFirstPanel && kind < kFirstPanel + kMaxPanels) {
      found.panels[kind - kFirstPanel].assign(body->begin(), body->end());
    }
  }
  return found;
}

}  // namespace mvd
