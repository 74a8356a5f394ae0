#include "traces/sequence.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace heapwright {
namespace {

Call without_unused_fields(Call call) {
  const OpInfo& op = info(call.op);
  if (!op.has_slot) call.slot = 0;
  if (!op.has_size) call.size = 0;
  if (op.extra == Extra::kNone) call.extra = 0;
  if (call.op == Op::kBase) call.size %= kPageSize;
  if (call.op == Op::kPlace) call.size &= UINT32_MAX;
  if (call.op == Op::kCall) call.extra = std::clamp<std::uint64_t>(call.extra, 1, kMaxFurtherCalls);
  if (call.op == Op::kAlignMappings)
    call.size = std::bit_floor(std::clamp<std::uint64_t>(call.size, kPageSize, kGiB));
  if (call.op == Op::kDirt) call.size &= UINT8_MAX;
  if (call.op == Op::kProcessors) call.size = std::clamp<std::uint64_t>(call.size, 1, kMaxThreads);
  if (call.op == Op::kSleep) call.size = std::min(call.size, kLongestSleep);
  if (call.op == Op::kThread) call.size = std::clamp<std::uint64_t>(call.size, 1, kMaxNamedThreads);
  if (call.op == Op::kRefuse || call.op == Op::kPause)
    call.size = std::max<std::uint64_t>(call.size, 1);
  if (call.op == Op::kThreads) call.size = std::clamp<std::uint64_t>(call.size, 2, kMaxThreads);
  return call;
}

}  // namespace

Sequence normalised(const Sequence& calls) {
  struct Name {
    Slot slot = 0;
    std::size_t epoch = 0;  // a name from before the last init is no longer live
    Op origin = Op::kMalloc;
  };
  std::vector<Name> names(slot_count(calls));
  std::size_t epoch = 1;
  Slot next_slot = 0;

  Sequence result;
  result.reserve(calls.size());
  for (const Call& raw : calls) {
    Call call = without_unused_fields(raw);
    if (ends_all_blocks(call)) ++epoch;
    if (info(call.op).has_slot) {
      Name& name = names[call.slot];
      const bool live = name.epoch == epoch;
      if (!live && frees_block(call)) continue;
      if (live && role_of(call) == Role::kResizes && is_new(name.origin)) continue;
      if (!live && role_of(call) == Role::kResizes) call = {Op::kMalloc, 0, requested_bytes(call)};
      if (role_of(call) == Role::kAllocates) name = {next_slot++, epoch};
      if (requests_memory(call)) name.origin = call.op;
      if (frees_block(call)) {
        call.op = matching_free(name.origin, call.op);
        name.epoch = 0;
      }
      call.slot = name.slot;
    }
    result.push_back(call);
  }
  return result;
}

std::size_t slot_count(const Sequence& calls) {
  std::size_t count = 0;
  for (const Call& call : calls) {
    if (info(call.op).has_slot) count = std::max(count, std::size_t{call.slot} + 1);
  }
  return count;
}

std::uint64_t peak_live_bytes(const Sequence& calls) {
  std::vector<std::uint64_t> sizes(slot_count(calls));
  std::vector<Slot> touched;
  std::uint64_t live = 0;
  std::uint64_t peak = 0;
  for (const Call& call : calls) {
    if (ends_all_blocks(call)) {
      for (const Slot slot : touched) sizes[slot] = 0;
      touched.clear();
      live = 0;
    }
    if (!info(call.op).has_slot) continue;
    if (role_of(call) != Role::kAllocates) live -= sizes[call.slot];
    sizes[call.slot] = requests_memory(call) ? requested_bytes(call) : 0;
    if (__builtin_add_overflow(live, sizes[call.slot], &live)) return UINT64_MAX;
    touched.push_back(call.slot);
    peak = std::max(peak, live);
  }
  return peak;
}

bool contains(const Sequence& calls, Op op) {
  return std::ranges::any_of(calls, [op](const Call& call) { return call.op == op; });
}

bool has_schedule(const Sequence& calls) {
  return std::ranges::any_of(calls, [](const Call& call) { return is_of_threads(call.op); });
}

std::size_t call_count(const Sequence& calls) {
  return static_cast<std::size_t>(
      std::ranges::count_if(calls, [](const Call& call) { return !is_switch(call); }));
}

std::size_t switch_count(const Sequence& calls) {
  std::size_t switches = 0;
  std::uint64_t running = 1;
  bool has_begun = false;
  for (const Call& call : calls) {
    if (call.op == Op::kThread) {
      if (call.size != running && has_begun) ++switches;
      running = call.size;
    }
    has_begun = has_begun || role_of(call) != Role::kControls;
  }
  return switches;
}

std::vector<ThreadTurn> turns_of(const Sequence& lines) {
  std::vector<ThreadTurn> turns;
  std::array<bool, kMaxNamedThreads + 1> is_paused{};
  for (ThreadTurn next; next.line < lines.size(); ++next.line) {
    const Call& line = next.call = lines[next.line];
    if (line.op == Op::kPause) next.pause = line.size;
    if (line.op == Op::kThread) next.thread = without_unused_fields(line).size;
    if (line.op == Op::kInit || line.op == Op::kRepeat) next.thread = 1;
    if (line.op == Op::kPause || (line.op == Op::kThread && !is_paused[next.thread])) continue;
    turns.push_back(
        {next.thread, sets_heap_up(line) ? 0 : std::exchange(next.pause, 0), line, next.line});
    if (!sets_heap_up(line)) is_paused[next.thread] = turns.back().pause != 0;
  }
  return turns;
}

unsigned format_of(const Sequence& calls) {
  unsigned format = 1;
  for (const Call& call : calls) format = std::max(format, format_of(call.op));
  return format;
}

bool is_classic(const Sequence& calls) {
  return std::ranges::all_of(calls, [](const Call& call) {
    const std::string_view keyword = info(call.op).keyword;
    return keyword == "a" || keyword == "r" || keyword == "f";
  });
}

}  // namespace heapwright
