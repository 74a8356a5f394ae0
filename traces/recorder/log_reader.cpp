#include "traces/recorder/log_reader.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <unordered_map>

namespace heapwright::recorder {
namespace {

// Turns the addresses of one image into slots.
class ImageReader {
 public:
  void read(const Entry& entry, std::uint64_t index) {
    if (entry.kind == EntryKind::kStart) {
      const std::array<std::uint64_t, 3> name{entry.block, entry.result, 0};
      image.name = reinterpret_cast<const char*>(name.data());
      image.process = entry.size;
    } else if (entry.kind == EntryKind::kResizeBegins) {
      if (const std::optional<Slot> slot = take(entry.block))
        resizing_[index] = {entry.block, *slot};
    } else {
      read_call({entry.op, 0, entry.size, entry.extra}, entry);
    }
  }

  RecordedImage image;

 private:
  std::optional<Slot> take(std::uint64_t address) {
    const auto node = live_.extract(address);
    return node ? std::optional(node.mapped()) : std::nullopt;
  }

  void read_call(Call call, const Entry& entry) {
    if (call.op == Op::kFree) {
      if (const std::optional<Slot> slot = take(entry.block))
        image.calls.push_back({Op::kFree, *slot});
      return;
    }
    if (role_of(call) == Role::kResizes) {
      if (const auto begun = resizing_.extract(entry.block)) {
        call.slot = begun.mapped().second;
        return finish_resize(call, begun.mapped().first, entry.result);
      }
      call = {Op::kMalloc, 0, requested_bytes(call)};
    }
    if (entry.result == 0) return;
    live_[entry.result] = call.slot = next_slot_++;
    image.calls.push_back(call);
  }

  void finish_resize(const Call& call, std::uint64_t old_address, std::uint64_t address) {
    if (address == 0 && requested_bytes(call) == 0)
      return image.calls.push_back({Op::kFree, call.slot});
    live_[address != 0 ? address : old_address] = call.slot;
    if (address != 0) image.calls.push_back(call);
  }

  std::unordered_map<std::uint64_t, Slot> live_;
  std::unordered_map<std::uint64_t, std::pair<std::uint64_t, Slot>> resizing_;
  Slot next_slot_ = 0;
};

}  // namespace

std::vector<RecordedImage> read_log(Log& log) {
  std::map<std::uint32_t, ImageReader> readers;
  const std::uint64_t end = std::min(log.entries.load(), log.capacity());
  for (std::uint64_t index = 0; index < end; ++index) {
    const Entry& entry = log.entry(index);
    if (entry.kind != EntryKind::kUnfinished && static_cast<std::size_t>(entry.op) < kOps.size())
      readers[entry.image].read(entry, index);
  }
  std::vector<RecordedImage> images;
  images.reserve(readers.size());
  for (auto& [number, reader] : readers) images.push_back(std::move(reader.image));
  return images;
}

}  // namespace heapwright::recorder
