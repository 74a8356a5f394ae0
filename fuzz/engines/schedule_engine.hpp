// Runs small programs of threads under many schedules each. A short program gets every schedule
// with up to two preemptions before steps that conflict, as in CHESS (Musuvathi and Qadeer, PLDI
// 2007). A longer one gets random priorities that change at a few steps, as in PCT (Burckhardt and
// others, ASPLOS 2010). The other half of the runs go to the schedule fuzzer.
#pragma once

#include "fuzz/engines/schedule_fuzzer.hpp"

namespace heapwright {

class ScheduleEngine {
 public:
  explicit ScheduleEngine(FuzzDriver& driver) : driver_(driver) {}

  // Before it first explores. An empty path keeps bred schedules for this worker alone.
  void keep_schedules_in(const fs::path& folder) { folder_ = folder; }
  // Explores until the budget is spent, and says what has been covered in all turns so far.
  std::string run();
  // Explores one program or script.
  void explore();

 private:
  FuzzDriver& driver_;
  fs::path folder_;
  std::optional<ScheduleFuzzer> fuzzer_;  // its tables are large, so it is made when needed
  std::uint64_t programs_ = 0;
  std::uint64_t exhausted_ = 0;  // programs that had every schedule
  std::uint64_t runs_ = 0;       // of programs
};

}  // namespace heapwright
