#include <gtest/gtest.h>

#include <sstream>
#include <tuple>

#include "support/input_error.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

const Sequence kCalls{{Op::kMalloc, 0, 16}, {Op::kRealloc, 0, 32}, {Op::kFree, 0}};

Sequence calls_in(const std::string& text) { return normalised(parse_trace(text, "t.rep").calls); }

std::string error_in(const std::string& text) {
  try {
    parse_trace(text, "t.rep");
  } catch (const InputError& error) {
    return error.what();
  }
  return "no error";
}

std::string as_utf16(std::string_view text, bool big_endian) {
  std::string bytes;
  for (const char character : text)
    bytes += big_endian ? std::string{'\0', character} : std::string{character, '\0'};
  return bytes;
}

TEST(TraceReader, ReadsEveryDialectToItsExpectedResult) {
  const fs::path folder = TEST_DATA "/dialects";
  std::istringstream table(read_file(folder / "expected.tsv"));
  std::string row;
  std::getline(table, row);
  std::size_t rows = 0;
  for (; std::getline(table, row); ++rows) {
    std::string file;
    std::string calls;
    std::string peak;
    std::string line;
    std::istringstream(row) >> file >> calls >> peak >> line;
    SCOPED_TRACE(file);
    if (calls == "error") {
      EXPECT_TRUE(error_in(read_file(folder / file)).starts_with("t.rep:" + line + ": "));
      continue;
    }
    const Trace trace = read_trace(folder / file);
    EXPECT_EQ(trace.calls.size(), std::stoull(calls));
    EXPECT_EQ(peak_live_bytes(trace.calls), std::stoull(peak));
  }
  EXPECT_EQ(rows, files_in(folder, ".rep").size());
}

TEST(TraceReader, ReadsFilesAsPeopleSaveThem) {
  const std::string plain = "a 0 16\nr 0 32\nf 0\n";
  for (const std::string& text :
       std::vector<std::string>{plain, "a\t0\t16\r\nr\t0\t32\r\nf\t0", "A 0 16\rR 0 32\rF 0\r",
                                "a 900000000000 16\nr 900000000000 0x20 # twice\nf 900000000000\n",
                                "\xFF\xFE" + as_utf16(plain, false),
                                "\xFE\xFF" + as_utf16(plain, true), as_utf16(plain, false)}) {
    EXPECT_EQ(calls_in(text), kCalls) << text;
  }
}

TEST(TraceReader, NamesTheLineAndTheCause) {
  EXPECT_EQ(error_in(""), "t.rep:1: the file holds no calls");
  EXPECT_EQ(error_in("a 0 8\nf 1\n"), "t.rep:2: block 1 was never allocated");
  EXPECT_EQ(error_in("a 0 8\nf 0\nf 0\n"), "t.rep:3: block 0 was already freed on line 2");
  EXPECT_EQ(error_in("a 0 -8\n"),
            "t.rep:1: the size must be a whole number of 0 or more, not '-8'");
  EXPECT_EQ(error_in("a 0 18446744073709551616\n"),
            "t.rep:1: the size '18446744073709551616' does not fit in 64 bits");
  EXPECT_EQ(error_in("heapwright-trace 4\n"),
            "t.rep:1: trace format 4 is unknown; this release reads up to format 3");
  EXPECT_EQ(error_in("a 0 1\nscenario x\n"), "t.rep:2: expected 'scenario NAME' alone in its file");
  EXPECT_EQ(error_in("scenario x\na 0 1\n"), "t.rep:2: expected 'scenario NAME' alone in its file");
  EXPECT_EQ(error_in(std::string(kMaxLineLength + 1, 'a')),
            "t.rep:1: the line is longer than 64 KiB");
}

TEST(TraceReader, NoHeaderNumberDecidesHowMuchMemoryIsUsed) {
  EXPECT_EQ(calls_in("999999999999999\n999999999999999\n3\n1\na 0 16\nr 0 32\nf 0\n"), kCalls);
  EXPECT_TRUE(error_in("1\n999999999999999\na 0 16\n").starts_with("t.rep:2: the header declares"));
  EXPECT_EQ(slot_count(parse_trace("a 4000000000 1\n", "t.rep").calls), 1U);
}

TEST(TraceReader, Format1IsFixed) {
  const Sequence calls{{Op::kLimit, 0, 4096}, {Op::kCalloc, 0, 8, 3},
                       {Op::kRefuse, 0, 2},   {Op::kMemalign, 1, 10, 64},
                       {Op::kFreeNull},       {Op::kInit},
                       {Op::kRepeat}};
  EXPECT_EQ(
      calls_in(
          "heapwright-trace 1\nlimit 4096\nc 0 3 8\nrefuse 2\nm 1 64 10\nf -1\ninit\nrepeat\n"),
      calls);
}

TEST(TraceReader, SettingsHaveTheirBounds) {
  EXPECT_EQ(calls_in("heapwright-trace 2\nprocessors 64\ndirt 255\n"),
            (Sequence{{Op::kProcessors, 0, 64}, {Op::kDirt, 0, 255}}));
  EXPECT_EQ(error_in("heapwright-trace 2\ndirt 256\n"), "t.rep:2: dirt is one byte, from 0 to 255");
  EXPECT_EQ(error_in("heapwright-trace 2\nprocessors 0\n"),
            "t.rep:2: there are from 1 to 64 processors");
}

TEST(TraceWriter, WritesPlainCallsInTheClassicForm) {
  EXPECT_TRUE(format_trace(kCalls).ends_with("\n1\n3\n1\na 0 16\nr 0 32\nf 0\n"));
  EXPECT_TRUE(format_trace({{Op::kCalloc, 0, 1, 1}}).starts_with("heapwright-trace 1\n"));
}

TEST(Turns, GiveEachCallItsThreadAndItsPause) {
  const Sequence lines = calls_in(
      "heapwright-trace 2\na 0 8\npause 3\na 1 8\nthread 2\nf 0\nthread 1\nthread 2\na 2 8\n");
  std::vector<std::tuple<std::uint64_t, std::uint64_t, Op, std::size_t>> turns;
  for (const ThreadTurn& turn : turns_of(lines))
    turns.emplace_back(turn.thread, turn.pause, turn.call.op, turn.line);
  // Naming a thread is a turn only if that has a paused call to go on with.
  const decltype(turns) expected{{1, 0, Op::kMalloc, 0},
                                 {1, 3, Op::kMalloc, 2},
                                 {2, 0, Op::kFree, 4},
                                 {1, 0, Op::kThread, 5},
                                 {2, 0, Op::kMalloc, 7}};
  EXPECT_EQ(turns, expected);
}

}  // namespace
}  // namespace heapwright
