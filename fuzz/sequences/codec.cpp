#include "fuzz/sequences/codec.hpp"

#include "traces/sequence.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kHeaderSize = 3;

void put_number(Bytes& bytes, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<std::uint8_t>(value | 0x80));
  bytes.push_back(static_cast<std::uint8_t>(value));
}

std::uint64_t take_number(std::span<const std::uint8_t>& bytes) {
  std::uint64_t value = 0;
  for (unsigned shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const std::uint8_t byte = bytes.front();
    bytes = bytes.subspan(1);
    value |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) break;
  }
  return value;
}

}  // namespace

Bytes encode(const Sequence& calls, std::size_t max_bytes) {
  if (max_bytes < kHeaderSize) return {};
  Bytes bytes{'H', 'W', static_cast<std::uint8_t>(format_of(calls))};
  for (const Call& call : calls) {
    const std::size_t whole_calls = bytes.size();
    const OpInfo& op = info(call.op);
    bytes.push_back(static_cast<std::uint8_t>(call.op));
    if (op.has_slot) put_number(bytes, call.slot);
    if (op.has_size) put_number(bytes, call.size);
    if (op.extra != Extra::kNone) put_number(bytes, call.extra);
    if (bytes.size() > max_bytes) {
      bytes.resize(whole_calls);
      break;
    }
  }
  return bytes;
}

std::optional<Sequence> decode(std::span<const std::uint8_t> bytes) {
  if (bytes.size() < kHeaderSize || bytes[0] != 'H' || bytes[1] != 'W' || bytes[2] == 0 ||
      bytes[2] > kCodecVersion) {
    return std::nullopt;
  }
  const unsigned version = bytes[2];
  // A normalised sequence has fewer slots than bytes, so this bounds memory and changes none.
  const std::size_t slots = bytes.size();
  Sequence calls;
  for (bytes = bytes.subspan(kHeaderSize); !bytes.empty();) {
    const std::uint8_t code = bytes.front();
    bytes = bytes.subspan(1);
    // Unknown ops are skipped, not wrapped round, so that new ones change no valid input.
    if (code >= kOps.size() || format_of(static_cast<Op>(code)) > version) continue;
    Call call{static_cast<Op>(code)};
    const OpInfo& op = info(call.op);
    if (op.has_slot) call.slot = static_cast<Slot>(take_number(bytes) % slots);
    if (op.has_size) call.size = take_number(bytes);
    if (op.extra != Extra::kNone) call.extra = take_number(bytes);
    calls.push_back(call);
  }
  return normalised(calls);
}

}  // namespace heapwright
