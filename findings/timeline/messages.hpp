#pragma once

#include "diagnosis/structure/reading.hpp"
#include "runtime/worker/protocol.hpp"

namespace heapwright {

// The block that a call returned, if any, and where the heap ended after it.
struct BlockPlace {
  std::uint64_t address = 0;
  std::uint64_t extent = 0;
  std::uint64_t header = 0;
  std::uint64_t footer = 0;
  std::uint64_t heap_end = 0;

  Range whole() const { return {address - header, address + extent + footer}; }
};

enum class CellKind : std::uint8_t { kTag, kNextLink, kBackLink, kPayload, kUnused };

// A word of a picture, or the bytes between two words.
struct Cell {
  CellKind kind = CellKind::kUnused;
  std::uint64_t address = 0;
  std::uint64_t bytes = 0;
  std::string label{};       // "footer"
  std::string value{};       // "5024 free"
  std::uint64_t target = 0;  // of a link: the block that it leads to
  bool is_broken = false;
  // The last store to it: an index in HeapTimeline::stacks, and its call.
  std::optional<std::size_t> writer{};
  std::size_t written_in = 0;
};

struct DrawnBlock {
  std::uint64_t address = 0;  // that links name it by
  std::string name{};
  bool is_used = false;
  std::size_t hidden_before = 0;  // blocks that are left out
  std::vector<Cell> cells{};
};

// The blocks that a call concerns, as the textbook draws them.
struct Picture {
  std::vector<Cell> roots{};  // heads of lists and rovers
  std::vector<DrawnBlock> blocks{};
  std::size_t hidden_after = 0;
  std::string breach{};                // the rule that is broken, in a sentence
  std::vector<std::size_t> writers{};  // of this call's stores
};

struct HeapSnapshot {
  std::size_t after = 0;                 // a number of calls
  std::optional<std::string> listing{};  // of the free lists
  Picture picture{};
};

struct HeapTimeline {
  Outcome outcome;
  std::uint64_t heap_start = 0;
  std::vector<BlockPlace> places;
  std::vector<HeapSnapshot> snapshots;
  std::vector<Stack> stacks;
  std::string structure;  // in a line; empty if it is unknown
};

struct TimelineJob {
  using Answer = HeapTimeline;

  Sequence calls{};
  RunOptions options{};
  std::size_t first_judged = 0;    // the heap is held to its rules from this call on
  std::optional<Breach> breach{};  // in that call, if it is known
};

HeapTimeline timeline_of(Runner& runner, const TimelineJob& job);

}  // namespace heapwright
