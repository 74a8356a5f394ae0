// A search of schedules with feedback. It keeps each script that makes threads meet in a new way,
// varies those, and pauses them where that has been tried least. So it gets in small steps to races
// that need a rare state, many threads, or one race after another.
#pragma once

#include "fuzz/engines/fuzz_driver.hpp"
#include "fuzz/schedules/conflict_coverage.hpp"
#include "runtime/monitor/coverage.hpp"
#include "runtime/worker/library_host.hpp"

namespace heapwright {

class ScheduleFuzzer {
 public:
  ScheduleFuzzer(const LibraryHost& host, FuzzDriver& driver) : host_(host), driver_(driver) {}

  // Runs one script, and then a few with one pause more.
  void fuzz_one();

  std::uint64_t runs() const { return runs_; }
  std::size_t kept() const { return stock_.size(); }

 private:
  static constexpr std::size_t kTableSize = std::size_t{1} << 20;

  struct Kept {
    Script script;
    unsigned children = 0;
  };

  // Empty if the script failed.
  struct Run {
    std::vector<Opening> openings{};
    bool is_new = false;
  };

  static Kept& parent_among(std::vector<Kept>& stock, Random& random);
  Script next_script();
  Run run(const Script& script);
  bool note_all(const std::vector<std::uint64_t>& features);
  std::vector<Opening> least_tried(const std::vector<Opening>& openings, std::size_t count);
  void try_pauses(const Script& script, const Run& first, std::size_t count);

  const LibraryHost& host_;
  FuzzDriver& driver_;
  std::vector<Kept> stock_;
  std::vector<Kept> contests_;       // lock-free code goes wrong in these, so they are bred apart
  std::vector<Script> in_new_code_;  // they have reached a branch first, and are owed more pauses
  coverage::Record branches_;
  // By hash.
  std::vector<bool> is_seen_ = std::vector<bool>(16 * kTableSize);
  std::vector<std::uint32_t> tries_ = std::vector<std::uint32_t>(kTableSize);
  std::uint64_t runs_ = 0;
};

}  // namespace heapwright
