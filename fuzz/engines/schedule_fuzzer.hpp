// A fuzzer of schedules, guided by conflict coverage. It keeps each script with a new conflict,
// mutates those, and pauses them where that has been tried least. So it gets in small steps to
// races that need a rare state, many threads, or one race after another.
#pragma once

#include "fuzz/engines/fuzz_driver.hpp"
#include "fuzz/schedules/conflict_coverage.hpp"
#include "fuzz/schedules/schedule_folder.hpp"

namespace heapwright {

class ScheduleFuzzer {
 public:
  // With a folder, it first runs the scripts that are there, and saves each that it keeps.
  ScheduleFuzzer(FuzzDriver& driver, fs::path folder);

  // Runs one script, and then a few with one pause more.
  void fuzz_one();

  bool has_saved_to_run() const { return !saved_.empty(); }
  std::uint64_t runs() const { return runs_; }
  std::size_t kept() const { return corpus_.size(); }

 private:
  static constexpr std::size_t kTableSize = std::size_t{1} << 20;

  struct Kept {
    Script script;
    unsigned children = 0;
  };

  enum class Run : std::uint8_t { kFailed, kKnown, kNew };

  Kept& parent_among(std::vector<Kept>& corpus);
  Script next_script();
  void run_saved();
  Run run(const Script& script);
  bool note_all(const std::vector<std::uint64_t>& features);
  std::vector<PauseSite> least_tried(const std::vector<PauseSite>& sites, std::size_t count);
  // The script has to be the last that has run.
  void try_pauses(const Script& script, std::size_t count);

  FuzzDriver& driver_;
  fs::path folder_;
  std::vector<SavedScript> saved_;  // that have yet to run, the next one last
  std::vector<Kept> corpus_;
  std::vector<Kept> atomic_races_;   // where lock-free code fails, so it has a corpus of its own
  std::vector<Script> in_new_code_;  // they have reached a branch first, and are owed more pauses
  coverage::Record branches_;
  NextSteps next_steps_;
  // Both are indexed by a hash.
  std::vector<bool> is_seen_ = std::vector<bool>(16 * kTableSize);
  std::vector<std::uint32_t> tries_ = std::vector<std::uint32_t>(kTableSize);
  std::uint64_t runs_ = 0;
};

}  // namespace heapwright
