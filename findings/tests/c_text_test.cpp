// The parts that turn calls into C: templates, and loops.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "findings/finding/loops.hpp"
#include "findings/program/c_template.hpp"
#include "support/scratch_folder.hpp"

namespace heapwright {
namespace {

std::string filled(const std::string& pattern) {
  const ScratchFolder folder;
  write_file(folder.path() / "main.in", pattern);
  write_file(folder.path() / "other.in", "?on other @count@\n");
  return fill_in(folder.path() / "main.in", {{"on", true},
                                             {"off", false},
                                             {"count", 12U},
                                             {"none", ""},
                                             {"odd", "?off @count@"},
                                             {"lines", "a\nb\n"}});
}

TEST(Template, KeepsALineOnlyIfAllItsConditionsHold) {
  for (const std::string kept : {"?on", "?count", "?!off", "?!unknown", "?off|on", "?on ?!none"})
    EXPECT_EQ(filled(kept + "   x\n"), "  x\n") << kept;
  for (const std::string dropped : {"?off", "?none", "?unknown", "?!on", "?off|none", "?on ?off"})
    EXPECT_EQ(filled(dropped + " @unknown@\n"), "") << dropped;
}

TEST(Template, TakesValuesAsTheyAre) {
  EXPECT_EQ(filled("@count@@on@ @odd@\n\n@lines@\n"), "121 ?off @count@\n\na\nb\n");
  EXPECT_THROW(filled("@unknown@"), std::out_of_range);
}

TEST(Template, IncludesTemplatesAndLeavesSystemHeaders) {
  EXPECT_EQ(filled("#include <a.h>\n?on #include \"other.in\"\n?off #include \"missing.in\"\n"),
            "#include <a.h>\nother 12\n");
}

TEST(Loops, AreWrittenInTermsOfTheirCounter) {
  Sequence calls;
  for (Slot round = 0; round < 5; ++round) {
    calls.push_back({Op::kMalloc, 2 * round + 1, 100 - 8 * round});
    calls.push_back({Op::kFree, round});
  }
  EXPECT_EQ(text_of(loop_at(calls, 0, calls.size()), calls, 0, {}),
            "for (i = 0; i < 5; i++) { p[2 * i + 1] = malloc(100 - 8 * i); free(p[i]); }");
  EXPECT_EQ(loop_at(calls, 0, 7).length(), 1U);
}

RC_GTEST_PROP(Loops, EndAtTheFirstCallThatIsOutOfStep, (std::uint8_t stride)) {
  const Slot rounds = *rc::gen::inRange<Slot>(6, 40);
  Sequence calls;
  for (Slot round = 0; round < 50; ++round)
    calls.push_back({Op::kMalloc, round, 1 + stride * round + (round == rounds ? 1 : 0)});
  RC_ASSERT(loop_at(calls, 0, calls.size()).length() == rounds);
}

}  // namespace
}  // namespace heapwright
