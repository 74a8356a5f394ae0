#include <gtest/gtest.h>

#include "fuzz/codec.hpp"
#include "support/files.hpp"

namespace heapwright {
namespace {

TEST(ReleasedFormats, FuzzInputsOpenWhole) {
  const auto inputs = files_in(TEST_DATA "/released/campaign/corpus");
  ASSERT_EQ(inputs.size(), 6U);
  for (const fs::path& input : inputs) {
    const std::string text = read_file(input);
    const Bytes bytes(text.begin(), text.end());
    const std::optional<Sequence> calls = decode(bytes);
    ASSERT_TRUE(calls) << input;
    EXPECT_EQ(encode(*calls, SIZE_MAX), bytes) << input;
  }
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
