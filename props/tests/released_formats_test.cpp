#include <gtest/gtest.h>

#include "fuzz/sequences/codec.hpp"
#include "support/files.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

fs::path released(const char* commit) { return fs::path(TEST_DATA) / "released" / commit; }

Bytes bytes_of(const fs::path& file) {
  const std::string text = read_file(file);
  return {text.begin(), text.end()};
}

TEST(ReleasedFormats, FuzzInputsOpenWhole) {
  for (const char* commit : {"01410ea", "268c68d"}) {
    const auto inputs = files_in(released(commit) / "campaign/corpus");
    ASSERT_EQ(inputs.size(), 6U);
    for (const fs::path& input : inputs) {
      const Bytes bytes = bytes_of(input);
      const std::optional<Sequence> calls = decode(bytes);
      ASSERT_TRUE(calls) << input;
      EXPECT_EQ(encode(*calls, SIZE_MAX), bytes) << input;
    }
  }
}

// The input is the trace as 268c68d encoded it. Both hold every call of format 2.
TEST(ReleasedFormats, AFuzzInputOfFormat2HoldsTheCallsOfItsTrace) {
  const Sequence calls = normalised(read_trace(released("268c68d") / "every-call.rep").calls);
  const Bytes bytes = bytes_of(released("268c68d") / "every-call.input");
  ASSERT_EQ(bytes.at(2), 2);
  EXPECT_EQ(decode(bytes), calls);
  EXPECT_EQ(encode(calls), bytes);
}

TEST(ReleasedFormats, TheNumbersOfCallsKeepTheirMeaning) {
  const Bytes bytes{'H', 'W', 1, 0, 0, 24, 3, 1, 8, 3, 2, 0, 0x80, 1, 9, 2, 1, 1, 7, 10};
  const Sequence calls{{Op::kMalloc, 0, 24}, {Op::kCalloc, 1, 8, 3}, {Op::kRealloc, 0, 128},
                       {Op::kRefuse, 0, 2},  {Op::kFree, 1},         {Op::kInit},
                       {Op::kRepeat}};
  EXPECT_EQ(decode(bytes), calls);
}

}  // namespace
}  // namespace heapwright
