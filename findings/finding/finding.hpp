// A fault, confirmed in a fresh process and traced to the source.
#pragma once

#include <map>
#include <memory>

#include "diagnosis/ranking/evidence.hpp"
#include "diagnosis/source/source_edit.hpp"
#include "support/files.hpp"

namespace heapwright {

inline constexpr std::size_t kShownLines = 3;

struct Cure;

struct Finding {
  Contract contract;  // that it was found under
  Sequence calls;
  RunOptions options;
  Failure failure;
  std::uint64_t heap_bytes = 0;  // when it failed
  std::vector<Evidence> evidence;
  std::string output;            // what the allocator printed in the failing call
  std::string source;            // "file:line", or empty
  std::vector<Frame> lines;      // that may be at fault, that one first
  bool is_sure = false;          // of the first
  std::string remedy;            // what a small change there does
  std::vector<SourceEdit> diff;  // that change, once it has been compiled and has passed
  std::optional<Damage> damage;
  std::map<std::string, std::string> source_lines;  // the text of each "file:line" that it names
  std::shared_ptr<const Cure> cure;
  std::vector<std::uint64_t> reached;
  std::vector<std::uint64_t> suspects;
  bool was_hurried = false;  // the search for its cause was cut short
  bool is_blocker = false;   // of the kind that fuzz/shrinking/blockers.hpp describes
  bool is_accepted = false;

  std::string engine;
  double found_after = 0;             // seconds
  std::string reproducer;             // a file name in the output folder
  std::vector<std::string> replaced;  // those of findings of a higher level with the same cause
};

// Whether the search had to overlook `known` to come to `candidate`.
bool lies_behind(const Finding& known, const Finding& candidate);

// The function that it is blamed on, then the others that may be at fault or where it shows.
std::vector<std::string> functions_of(const Finding& finding);

// Whether their best lines are within four of each other, in one function, and either the level is
// the same or both lines are sure or were seen to wrap a size.
bool has_same_line(const Finding& one, const Finding& other);

// Whether a new finding is another symptom of the fault behind a known one.
bool has_same_cause(const Finding& known, const Finding& candidate, std::uint64_t size_max);

}  // namespace heapwright
