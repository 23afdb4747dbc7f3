#include "codec/nal.h"

#include <algorithm>
#include <cstring>

#include "codec/bits.h"
#include "format/side_data.h"

namespace mvd {
namespace {

using Span = std::span<const uint8_t>;

/// The offset of the next 00 00 01 from `from` on, or the size.
size_t find_start_code(Span unit, size_t from) {
  if (from >= unit.size()) return unit.size();
  const void* found = memmem(unit.data() + from, unit.size() - from, "\0\0\1", 3);
  return found != nullptr ? static_cast<const uint8_t*>(found) - unit.data() : unit.size();
}

}  // namespace

std::vector<Nal> split_nals(Span unit, const Framing& framing) {
  std::vector<Nal> nals;
  const auto add = [&](size_t start, size_t header, size_t end) {
    if (end >= header + 2) {
      nals.push_back(
          {unit.subspan(start, end - start), unit.subspan(header, end - header), framing.codec});
    }
  };
  if (framing.length_size == 0) {
    size_t start = 0;
    for (size_t code = find_start_code(unit, 0); code < unit.size();) {
      const size_t next = find_start_code(unit, code + 3);
      size_t end = next;
      while (end > code + 3 && unit[end - 1] == 0) --end;
      add(start, code + 3, end);
      start = end;
      code = next;
    }
    return nals;
  }
  for (size_t start = 0; unit.size() - start > static_cast<size_t>(framing.length_size);) {
    const size_t header = start + framing.length_size;
    const size_t length = BitReader(unit.subspan(start)).get(8 * framing.length_size);
    if (length > unit.size() - header) break;
    add(start, header, header + length);
    start = header + length;
  }
  return nals;
}

std::vector<SeiMessage> messages_of(const Nal& nal) {
  std::vector<uint8_t> plain;
  int zeros = 0;
  // Twice our limit leaves room for other messages, and bounds the work on hostile input.
  for (const uint8_t byte : nal.body()) {
    if (plain.size() > 2 * kMostSideDataBytes) break;
    if (zeros < 2 || byte != 3) plain.push_back(byte);
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  std::vector<SeiMessage> messages;
  size_t at = 0;
  const auto number = [&] {
    size_t value = 0;
    while (at < plain.size() && plain[at] == 255) value += plain[at++];
    return at < plain.size() ? value + plain[at++] : value;
  };
  while (at + 2 < plain.size()) {
    const size_t type = number();
    const size_t stated = number();
    const Span payload = Span(plain).subspan(at, std::min(stated, plain.size() - at));
    messages.push_back({type, {payload.begin(), payload.end()}});
    at += payload.size();
  }
  return messages;
}

std::vector<uint8_t> make_sei(const std::vector<SeiMessage>& messages, const Nal& slice) {
  std::vector<uint8_t> plain;
  for (const SeiMessage& message : messages) {
    for (const size_t number : {message.type, message.payload.size()}) {
      plain.insert(plain.end(), number / 255, 255);
      plain.push_back(number % 255);
    }
    for (const uint8_t byte : message.payload) plain.push_back(byte);
  }
  plain.push_back(0x80);
  const CodecTraits& traits = traits_of(slice.codec);
  std::vector<uint8_t> nal{static_cast<uint8_t>(traits.nal.sei << traits.nal.type_shift)};
  // It belongs to the temporal layer of its picture.
  if (traits.syntax.has_temporal_id) nal.push_back(slice.bytes[1] & 7);
  int zeros = 0;
  for (const uint8_t byte : plain) {
    if (zeros >= 2 && byte <= 3) {
      nal.push_back(3);
      zeros = 0;
    }
    nal.push_back(byte);
    zeros = byte == 0 ? zeros + 1 : 0;
  }
  return nal;
}

void append_framed(std::vector<uint8_t>& out, Span nal, int length_size) {
  if (length_size == 0) {
    if (out.empty()) out.push_back(0);  // The first start code of a unit has four bytes.
    out.insert(out.end(), {0, 0, 1});
  } else if (length_size < 4 && nal.size() >> (8 * length_size) != 0) {
    // With `text`, the page's link would grow by all of iostream.
    throw InvalidInput(std::to_string(nal.size()) + " bytes of SEI do not fit a NAL length of " +
                       std::to_string(length_size));
  }
  for (int k = length_size - 1; k >= 0; --k)
    out.push_back(static_cast<uint8_t>(nal.size() >> (8 * k)));
  out.insert(out.end(), nal.begin(), nal.end());
}

}  // namespace mvd
