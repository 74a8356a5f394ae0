#include "diagnosis/explain/provenance.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <tuple>

#include "diagnosis/explain/probes.hpp"
#include "runtime/environment/environment.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostAccesses = 400'000;
// Past this, a call is copying or going round in circles. Its first loads say why.
constexpr std::size_t kMostLoadsOfACall = 5000;
constexpr std::size_t kMostStacks = 20'000;
// How far a block's tags and links lie from each other, and from the address of the block.
constexpr std::uint64_t kBeside = 16;
constexpr std::uint64_t kNear = 64;

std::uint64_t distance(std::uint64_t one, std::uint64_t other) {
  return std::max(one, other) - std::min(one, other);
}

}  // namespace

bool Provenance::is_heap(std::uint64_t address) const {
  return executor_.memory().fenced().holds(address, 1);
}

void Provenance::on_access(AccessKind kind, std::uint64_t address, std::uint64_t size,
                           std::uint64_t pc, std::size_t call) {
  is_full_ = is_full_ || accesses_.size() == kMostAccesses;
  if (is_full_ || kind == AccessKind::kBulkLoad ||
      !(executor_.memory().holds(address, size) || environment->startup.is_static(address, size)))
    return;
  if (kind == AccessKind::kLoad && ++loads_of_call_ > kMostLoadsOfACall) return;
  Access access{kind, false, address, size, 0, call, executor_.inits()};
  if (kind == AccessKind::kLoad) {
    std::memcpy(&access.value, reinterpret_cast<const void*>(address),
                std::min(size, sizeof access.value));
    access.writer = writer_of(address);
  }
  if (call >= first_with_stack_)
    access.stack = ++stacks_ <= kMostStacks ? guard::stack_from(pc) : Stack{pc};
  const auto only_prints = [&](std::uint64_t site) {
    return site < hindsight_.only_prints.size() && hindsight_.only_prints[site];
  };
  if (kind != AccessKind::kLoad || std::ranges::none_of(access.stack, only_prints))
    add(std::move(access));
}

void Provenance::after_call(std::size_t call) {
  loads_of_call_ = 0;
  const LiveBlock* block = executor_.model().overlapping(executor_.last_address(), 1);
  if (block != nullptr && block->extent > 0 && !is_full_)
    add({AccessKind::kStore, true, block->address, block->extent, block->slot, call,
         executor_.inits()});
  const bool is_init = std::exchange(inits_, executor_.inits()) != executor_.inits();
  read_heap_after(call);
  if (const HeapReading* reading = reading_before(call + 1); reading != nullptr && is_init)
    readings_[call] = *reading;
}

void Provenance::read_heap_after(std::size_t call) {
  if (layout_ != nullptr && call >= first_with_stack_)
    readings_[call + 1] = read_heap(*layout_, image_of(executor_), {});
}

const HeapReading* Provenance::reading_before(std::size_t call) const {
  const auto found = readings_.find(call);
  return found != readings_.end() ? &found->second : nullptr;
}

void Provenance::add(Access access) {
  const std::uint64_t begin = access.address;
  const std::uint64_t end = begin + access.size;
  const bool writes = access.kind != AccessKind::kLoad;
  accesses_.push_back(std::move(access));
  if (!writes) return;
  // What an older write covers beyond this one stays its own.
  for (const std::uint64_t cut : {end, begin}) {
    auto older = written_.lower_bound(cut);
    if (older != written_.begin() && (--older)->second.end > cut)
      written_[cut] = {std::exchange(older->second.end, cut), older->second.writer};
  }
  written_.erase(written_.lower_bound(begin), written_.lower_bound(end));
  written_[begin] = {end, accesses_.size() - 1};
}

std::size_t Provenance::writer_of(std::uint64_t address) const {
  auto write = written_.upper_bound(address);
  return write != written_.begin() && (--write)->second.end > address ? write->second.writer
                                                                      : kNobody;
}

Loads Provenance::loads() const {
  Loads loads;
  for (const Access& access : accesses_) {
    if (access.kind == AccessKind::kLoad)
      loads.push_back({access.call, access.address, access.value});
  }
  return loads;
}

std::vector<std::uint64_t> Provenance::misreads() const {
  std::vector<std::uint64_t> places;
  for (std::size_t index = 0; index < accesses_.size(); ++index) {
    if (is_unfounded(index) && !accesses_[index].stack.empty())
      places.push_back(accesses_[index].stack.front());
  }
  return places;
}

std::size_t Provenance::first_load_after(const Damage& damage) const {
  const std::uint64_t word = damage.after.breach->word;
  const std::size_t first_call = damage.call + (damage.is_in_init ? 0 : 1);
  const auto reads_it = [&](const Access& load) {
    return load.kind == AccessKind::kLoad && load.call >= first_call && load.address == word &&
           (load.writer == kNobody || accesses_[load.writer].call <= damage.call);
  };
  const auto found = std::ranges::find_if(accesses_, reads_it);
  return found != accesses_.end() ? static_cast<std::size_t>(found - accesses_.begin()) : kNobody;
}

// A load of what the target never wrote in this heap, unless it only keeps a bit of a tag that it
// is about to write, or copies it.
bool Provenance::is_unfounded(std::size_t index) const {
  const Access& load = accesses_[index];
  if (load.kind != AccessKind::kLoad) return false;
  if (load.writer == kNobody) {
    if (!is_heap(load.address) || !executor_.target().contract.has_dirt()) return false;
  } else if (!accesses_[load.writer].by_client && accesses_[load.writer].init == load.init) {
    return false;
  }
  if (index + 1 == accesses_.size()) return true;
  const Access& next = accesses_[index + 1];
  const bool copies = load.writer != kNobody && accesses_[load.writer].by_client &&
                      index + 2 < accesses_.size() &&
                      accesses_[index + 2].address == load.address + load.size;
  return next.kind == AccessKind::kLoad || (next.address != load.address && !copies);
}

// The first that reads what an earlier call left, and reads otherwise in a run that passes.
std::size_t Provenance::first_misleading_load(const Failure& failure) const {
  std::map<std::pair<std::size_t, std::uint64_t>, std::uint64_t> right;
  for (const Load& load : hindsight_.mended)
    right.try_emplace({load.call, load.address}, load.value);
  std::size_t earlier = kNobody;
  for (std::size_t index = 0; index < accesses_.size(); ++index) {
    const Access& load = accesses_[index];
    if (load.kind != AccessKind::kLoad ||
        (load.writer != kNobody && accesses_[load.writer].call == load.call &&
         accesses_[load.writer].init == load.init))
      continue;
    const auto found = right.find({load.call, load.address});
    if (found == right.end() || found->second == load.value) continue;
    if (load.call == failure.call || is_unfounded(index)) return index;
    earlier = std::min(earlier, index);
  }
  return earlier;
}

// A NULL that the target has stored itself explains a crash there, whatever else it has misread.
std::size_t Provenance::load_of_null(const Failure& failure) const {
  if (failure.kind != Kind::kCrash || failure.address > kNear || accesses_.empty()) return kNobody;
  const Access& last = accesses_.back();
  const bool is_null = last.kind == AccessKind::kLoad && last.value == 0 && last.writer != kNobody;
  return is_null && !is_unfounded(accesses_.size() - 1) ? accesses_.size() - 1 : kNobody;
}

// A size has flags and an overhead to lose, so a word that is a length as it stands is seldom one.
std::size_t Provenance::load_of_copy_length(const Failure& failure) const {
  if (failure.kind != Kind::kReallocData) return kNobody;
  const auto copy = std::find_if(accesses_.rbegin(), accesses_.rend(), [](const Access& access) {
    return access.kind == AccessKind::kCopy;
  });
  if (copy == accesses_.rend() || copy->stack.empty() ||
      failure.address < copy->address + copy->size)
    return kNobody;
  // The malloc in between reads sizes too, which could match by chance.
  const auto is_in_same_frame = [&](const Stack& stack) {
    return !stack.empty() &&
           std::equal(stack.begin() + 1, stack.end(), copy->stack.begin() + 1, copy->stack.end());
  };
  for (auto load = copy + 1; load != accesses_.rend() && load->call == failure.call; ++load) {
    if (load->kind == AccessKind::kLoad && load->value == copy->size &&
        (load == copy + 1 || is_in_same_frame(load->stack)))
      return static_cast<std::size_t>(&*load - accesses_.data());
  }
  return kNobody;
}

// With nothing to compare it with: one that has no ground, or else the one that gave the address.
std::size_t Provenance::last_trusted_load(const Failure& failure, std::size_t first_call) const {
  if (const std::size_t index = load_of_null(failure); index != kNobody) return index;
  for (std::size_t index = 0; index < accesses_.size(); ++index) {
    if (accesses_[index].call >= first_call && is_unfounded(index)) return index;
  }
  // Only an access that was stopped has gone to the failure's address by way of a member.
  const std::uint64_t reach = failure.stack.empty() ? 0 : kNear;
  for (std::size_t index = accesses_.size();
       index-- > 0 && accesses_[index].call == failure.call;) {
    const Access& load = accesses_[index];
    if (load.kind != AccessKind::kLoad || load.writer == kNobody ||
        accesses_[load.writer].call == load.call)
      continue;
    if ((failure.address > kNear && distance(load.value, failure.address) <= reach) ||
        !fate_of_block(load, accesses_[load.writer]).empty())
      return index;
  }
  return kNobody;
}

// Of the block that a link leads to, or that a tag is part of.
std::string Provenance::fate_of_block(const Access& load, const Access& write) const {
  const HeapReading* then = reading_before(write.call + 1);
  const HeapReading* now = reading_before(load.call);
  if (then == nullptr || now == nullptr) return "";
  const bool is_link = is_heap(load.value);
  const auto block_in = [&](const HeapReading* reading) {
    const HeapBlock* block = reading->block_at(is_link ? load.value : load.address);
    return block != nullptr ? Range{block->header, block->end()} : Range{};
  };
  const Range old_block = block_in(then);
  const Range block = block_in(now);
  if (old_block.size() == 0 || block.size() == 0) return "";
  if (block.begin < old_block.begin || (!is_link && block.end > old_block.end)) return "merged";
  return block.size() < old_block.size() && !is_link ? "split" : "";
}

std::string Provenance::history_of(const Access& load) const {
  if (load.writer == kNobody)
    return is_heap(load.address) ? "which nothing has written" : "which has kept its first value";
  const Access& write = accesses_[load.writer];
  if (write.by_client)
    return fmt::format("which holds the program's bytes: it was handed out as part of p{}",
                       write.value);
  if (write.init != load.init) return "which is left over from before the last init";
  const std::string fate = fate_of_block(load, write);
  return fate.empty() ? "" : "which was written for a block that has since been " + fate;
}

// A word that the call itself brings into the heap only has a role afterwards.
std::string Provenance::name_of_word(const Access& load) const {
  for (const std::size_t call : {load.call, load.call + 1}) {
    const HeapReading* reading = reading_before(call);
    std::string role = reading != nullptr ? role_of(load.address, *layout_, *reading) : "";
    if (!role.empty()) return role;
  }
  return is_heap(load.address) ? executor_.memory().place_of(load.address)
                               : fmt::format("the variable at {:#x}", load.address);
}

std::string Provenance::name_of_value(const Access& load, const std::string& word) const {
  if (load.value == load.address) return "a link to itself";
  const HeapReading* reading = reading_before(load.call);
  const HeapBlock* block = reading != nullptr ? reading->block_at(load.value) : nullptr;
  if (block != nullptr) {
    return fmt::format("a link {} {}", load.value <= block->payload ? "to" : "into",
                       name_of(*block, *reading));
  }
  if (is_heap(load.value)) return "a link to " + executor_.memory().place_of(load.value);
  return word.starts_with("the header") || word.starts_with("the footer")
             ? text_of_tag(load.value, *layout_)
             : fmt::format("{:#x}", load.value);
}

std::string Provenance::account_of(const Access& load) const {
  const std::string word = name_of_word(load);
  const std::string history = history_of(load);
  return fmt::format("{} ({}){}{}", word, name_of_value(load, word), history.empty() ? "" : ", ",
                     history);
}

// Where the words round it were written, this one should have been.
std::optional<Clue> Provenance::write_beside(std::size_t index) const {
  const Access& load = accesses_[index];
  const Access* nearest = nullptr;
  std::uint64_t least = kBeside + 1;
  for (std::size_t at = load.writer == kNobody ? 0 : load.writer + 1; at < index; ++at) {
    const Access& write = accesses_[at];
    if (write.kind == AccessKind::kStore && !write.by_client && write.init == load.init &&
        distance(write.address, load.address) < least)
      std::tie(nearest, least) = std::pair(&write, distance(write.address, load.address));
  }
  if (nearest == nullptr) return std::nullopt;
  return Clue{ClueKind::kBeside, nearest->call, name_of_word(load), nearest->stack};
}

std::vector<Clue> Provenance::clues_for_lost(const Failure& failure) const {
  const Access* last = nullptr;
  for (std::uint64_t offset = 0; offset < std::min(failure.extent, 2 * kBeside); ++offset) {
    const std::size_t writer = writer_of(failure.address + offset);
    if (writer != kNobody && !accesses_[writer].by_client)
      last = std::max(last, &accesses_[writer]);
  }
  if (last == nullptr) return {};
  return {{ClueKind::kLost, last->call,
           executor_.memory().place_of(failure.address, failure.extent), last->stack}};
}

std::vector<Clue> Provenance::clues_for(const Failure& failure,
                                        const std::optional<Damage>& damage) const {
  if (is_full_) return {};
  if (failure.kind == Kind::kUnboundedGrowth || failure.extent != 0) return clues_for_lost(failure);
  if (const std::size_t index = load_of_copy_length(failure); index != kNobody && !damage)
    return {{ClueKind::kCopyLength, failure.call, account_of(accesses_[index]),
             accesses_[index].stack}};
  // A call that has left the heap in order came to no harm by what it read.
  std::size_t index = hindsight_.mended.empty()
                          ? last_trusted_load(failure, damage ? damage->call : 0)
                          : first_misleading_load(failure);
  // A load that went wrong before the heap did is nearer to the cause. But a helper often
  // reads all fields of a block, so only a run that passes shows that the program's bytes misled.
  const std::size_t after_damage = damage ? first_load_after(*damage) : kNobody;
  if (after_damage != kNobody &&
      (index == kNobody || accesses_[index].call > damage->call ||
       (hindsight_.mended.empty() && accesses_[index].writer != kNobody)))
    index = after_damage;
  if (index == kNobody) return {};
  const Access& load = accesses_[index];
  const std::string word = name_of_word(load);
  std::vector<Clue> clues;
  const bool is_own = load.writer != kNobody && !accesses_[load.writer].by_client;
  if (is_own)
    clues.push_back(
        {ClueKind::kWriter, accesses_[load.writer].call, word, accesses_[load.writer].stack});
  if (const std::optional<Clue> beside = write_beside(index);
      beside && is_unfounded(index) && is_heap(load.address))
    clues.push_back(*beside);
  clues.push_back({ClueKind::kTrusted, load.call, account_of(load), load.stack});
  return clues;
}

}  // namespace heapwright
