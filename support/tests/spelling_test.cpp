#include "support/spelling.hpp"

#include <gtest/gtest.h>

#include "support/utf8.hpp"

namespace heapwright {
namespace {

TEST(Spelling, FindsTheWordThatWasMeantAndNoOther) {
  const std::vector<std::string> known{"check", "--time", "--time-limit", "--allocator", "--out"};
  for (const char* typed : {"--tmie", "--tim", "-time", "--TIME", "--times"})
    EXPECT_EQ(closest_word(typed, known), "--time") << typed;
  EXPECT_EQ(closest_word("chekc", known), "check");
  EXPECT_EQ(closest_word("--alloc", known), "--allocator");
  for (const char* typed : {"", "--", "-x", "--verbose", "install"})
    EXPECT_EQ(closest_word(typed, known), "") << typed;
}

TEST(Utf8, KeepsCharactersAndEscapesAllOtherBytes) {
  EXPECT_EQ(valid_utf8("Zoë 李 \xF0\x9F\x99\x82"), "Zoë 李 \xF0\x9F\x99\x82");
  EXPECT_EQ(valid_utf8("Zo\xEB!"), "Zo\\xeb!");
  EXPECT_EQ(valid_utf8("\xC0\x80 \xED\xA0\x80 \xF4\x90\x80\x80 \xE6\x9D"),
            "\\xc0\\x80 \\xed\\xa0\\x80 \\xf4\\x90\\x80\\x80 \\xe6\\x9d");
}

}  // namespace
}  // namespace heapwright
