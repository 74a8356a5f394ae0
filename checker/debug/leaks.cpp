#include "checker/debug/leaks.hpp"

#include "allocator/say.hpp"
#include "checker/debug/settings.hpp"
#include "checker/debug/symbolizer.hpp"

namespace heapwright::mm::debug {
namespace {

constexpr std::size_t kMostListedPlaces = 20;

struct Place {
  StackId stack;
  std::size_t bytes;
  std::size_t blocks;
};

// They stay pinned, so they may be read even if other threads still run.
std::span<Record> pin_live_blocks(std::span<Record> room) {
  std::size_t count = 0;
  records.for_each([&](std::uintptr_t near, Slot& slot) {
    const std::optional record = count < room.size() ? slot.try_pin(near) : std::nullopt;
    if (record && record->state == State::kLive) room[count++] = *record;
  });
  return room.first(count);
}

// The largest first.
std::span<Place> places_of(std::span<Record> blocks, Place* room) {
  std::sort(blocks.begin(), blocks.end(), [](const Record& one, const Record& other) {
    return one.allocated_at < other.allocated_at;
  });
  Place* end = room;
  for (const Record& record : blocks) {
    if (record.state != State::kLive) continue;
    if (end == room || end[-1].stack != record.allocated_at) *end++ = {record.allocated_at, 0, 0};
    end[-1].bytes += record.size;
    ++end[-1].blocks;
  }
  std::sort(room, end, [](const Place& one, const Place& other) {
    return one.bytes + one.blocks > other.bytes + other.blocks;
  });
  return {room, end};
}

void print_places(std::span<const Place> places) {
  Place total{};
  for (const Place& place : places) {
    total.bytes += place.bytes;
    total.blocks += place.blocks;
  }
  say("heapwright: leaks: %zu bytes in %zu blocks were never freed\n", total.bytes, total.blocks);
  for (const Place& place : places.first(std::min(places.size(), kMostListedPlaces))) {
    say("  %zu bytes in %zu blocks, allocated at:\n", place.bytes, place.blocks);
    print_stack(stack_with(place.stack), settings.frames);
    total.blocks -= place.blocks;
  }
  if (total.blocks > 0) say("  and %zu more blocks\n", total.blocks);
}

// False if there are none.
bool print_leaks(Excuse* excuse) {
  std::size_t count = 0;
  for_each_record([&](const Record& record) { count += record.state == State::kLive ? 1 : 0; });
  if (count == 0) return false;
  auto* room_for_blocks = map_zeros<Record>(count);
  auto* room_for_places = map_zeros<Place>(count);
  if (room_for_blocks == nullptr || room_for_places == nullptr) {
    say("heapwright: leaks: %zu blocks are live, and there is no memory to list them\n", count);
    return true;
  }
  const std::span blocks = pin_live_blocks({room_for_blocks, count});
  std::sort(blocks.begin(), blocks.end(),
            [](const Record& one, const Record& other) { return one.address < other.address; });
  if (excuse != nullptr) excuse(blocks);
  const std::span places = places_of(blocks, room_for_places);
  if (!places.empty()) print_places(places);
  return !places.empty();
}

}  // namespace

void list_leaks(Excuse* excuse) {
  if (settings.leaks == Leaks::kIgnored) return;
  if (!print_leaks(excuse) || settings.leaks != Leaks::kFailTheExit) return;
  // As exit would. Unlike fflush, it does not wait for a thread that is reading a stream.
  fcloseall();
  _exit(kLeakStatus);
}

}  // namespace heapwright::mm::debug
