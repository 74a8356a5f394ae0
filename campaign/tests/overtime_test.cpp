#include "campaign/overtime.hpp"

#include <gtest/gtest.h>

#include <thread>

#include "support/interrupt.hpp"
#include "support/scratch_folder.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

using namespace std::chrono_literals;

Lead lead_at(Level level) { return {{{{Op::kMalloc, 0, 24}}, {}, level}, Engine::kSweeps, 0}; }

TEST(Overtime, StopsASlowLookAtTheEndAndSavesItsCalls) {
  const ScratchFolder folder;
  Overtime overtime(folder.path());
  overtime.end_by(Clock::now() + 20ms);
  EXPECT_FALSE(overtime.allows(lead_at(Level::kCore), Level::kCore, [] {
    while (interrupting_signal() == 0) std::this_thread::sleep_for(1ms);
    throw Interrupted();
  }));
  EXPECT_EQ(interrupting_signal(), 0);
  EXPECT_EQ(read_trace(folder.path() / "late-1.rep").calls, lead_at(Level::kCore).calls);
  EXPECT_EQ(overtime.notes().size(), 1U);
}

TEST(Overtime, NeverHoldsBackWhatWouldChangeTheVerdict) {
  const ScratchFolder folder;
  Overtime overtime(folder.path());
  overtime.end_by(Clock::now());
  int looks = 0;
  const auto look = [&] { looks += interrupting_signal() == 0 ? 1 : 0; };
  EXPECT_TRUE(overtime.allows(lead_at(Level::kExhaustion), std::nullopt, look));
  EXPECT_TRUE(overtime.allows(lead_at(Level::kCore), Level::kExhaustion, look));
  EXPECT_TRUE(overtime.allows(lead_at(Level::kEdge), Level::kCore, look));
  EXPECT_FALSE(overtime.allows(lead_at(Level::kExhaustion), Level::kCore, look));
  EXPECT_EQ(looks, 3);
}

}  // namespace
}  // namespace heapwright
