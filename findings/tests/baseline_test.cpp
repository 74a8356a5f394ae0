#include "findings/triage/baseline.hpp"

#include <gtest/gtest.h>

#include "support/input_error.hpp"
#include "support/scratch_folder.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

ReportedFinding finding_of(const char* kind, Words functions, const char* source = "") {
  ReportedFinding finding;
  finding.kind = kind;
  finding.functions = std::move(functions);
  finding.source = source;
  finding.reproducer = "calls.rep";
  return finding;
}

TEST(Baseline, AcceptsAKindInAnyFunctionThatTheFindingNames) {
  Baseline baseline;
  baseline.add_entries({"crash in operator new"}, "a test");
  EXPECT_TRUE(baseline.accepts(finding_of("crash", {"grow", "operator new"})));
  EXPECT_FALSE(baseline.accepts(finding_of("crash", {"grow"})));
  EXPECT_FALSE(baseline.accepts(finding_of("hang", {"operator new"})));
}

TEST(Baseline, TakesOnlyTheBlamedFunctionOfAnEarlierFinding) {
  const ScratchFolder folder;
  Baseline baseline;
  baseline.add(finding_of("crash", {"merge", "free"}), folder.path());
  EXPECT_TRUE(baseline.accepts(finding_of("crash", {"merge", "realloc"})));
  EXPECT_FALSE(baseline.accepts(finding_of("crash", {"drop", "free"})));
}

TEST(Baseline, KnowsAFindingWithNoFunctionByItsLineOrItsCalls) {
  const ScratchFolder folder;
  const Sequence calls{{Op::kFreeNull}};
  write_file(folder.path() / "calls.rep", format_trace(calls));
  Baseline baseline;
  baseline.add(finding_of("crash", {}, "mm.c:7"), folder.path());
  EXPECT_TRUE(baseline.accepts(finding_of("crash", {"free"}, "mm.c:7")));
  EXPECT_TRUE(baseline.accepts(finding_of("crash", {"free"}, "mm.c:9"), calls));
  EXPECT_FALSE(baseline.accepts(finding_of("crash", {"free"}, "mm.c:9")));
  EXPECT_FALSE(baseline.accepts(finding_of("hang", {"free"}, "mm.c:9"), calls));
}

TEST(Baseline, RefusesAnEntryThatCouldMatchNothing) {
  for (const char* entry : {"crash", "crash in ", "crush in free", " in free"})
    EXPECT_THROW(Baseline().add_entries({entry}, "a test"), InputError) << entry;
}

}  // namespace
}  // namespace heapwright
