#include "subjects/settings/settings.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "subjects/settings/stray_characters.hpp"
#include "support/input_error.hpp"

namespace heapwright {
namespace {

TEST(Settings, TakeEachShapeOfValueAndKeepTheLastOfAKey) {
  Settings settings;
  for (const char* flag : {"alignment=8", "alignment=0x20", "single_init=true", "sources=a b.c",
                           "block_sizes=[16, 64]"})
    settings.read_flag(flag);
  EXPECT_EQ(settings.number("alignment"), 32U);
  EXPECT_EQ(settings.number("single_init"), 1U);
  EXPECT_EQ(settings.list("sources"), Words{"a b.c"});
  EXPECT_EQ(settings.list("block_sizes"), (Words{"16", "64"}));
  EXPECT_EQ(settings.text("malloc"), std::nullopt);
}

TEST(Settings, RefuseUnknownKeysAndValuesOutOfRange) {
  for (const char* flag : {"alignment", "aligment=8", "alignment=24", "alignment=8192", "pools=0",
                           "single_init=1", "format=2", "block_sizes=[16, \"x\"]", "pools=["})
    EXPECT_THROW(Settings().read_flag(flag), InputError) << flag;
}

RC_GTEST_PROP(Settings, KeepAnyTextOfAFlag, ()) {
  const auto text = *rc::gen::container<std::string>(rc::gen::inRange<char>(1, 127));
  Settings settings;
  settings.read_flag("malloc=" + text);
  RC_ASSERT(settings.text("malloc").value_or("none") == text);
}

TEST(Settings, TakeOtherAlphabetsOnlyInStringsAndComments) {
  for (const char* toml : {"a = 'é\\' # ж", R"(a = "\"é")", R"(a = """é"é"""")"})
    EXPECT_NO_THROW(refuse_stray_characters(toml, "file")) << toml;
  for (const char* toml : {"a = “b”", "# a\nж = 1", "a = '''b'''' é", "a = \"\"\"\\\n é\"\"\""})
    EXPECT_THROW(refuse_stray_characters(toml, "file"), InputError) << toml;
}

TEST(Settings, RefuseAKeyOfSoManyPartsThatTheParserWouldOverflow) {
  std::string flag = "pools=1\n";
  for (int part = 0; part < 100'000; ++part) flag += "a.";
  EXPECT_THROW(Settings().read_flag(flag + "b = 1"), InputError);
}

}  // namespace
}  // namespace heapwright
