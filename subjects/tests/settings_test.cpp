#include "subjects/settings/settings.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "subjects/settings/make_variables.hpp"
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

TEST(MakeVariables, AssignAsMakeDoes) {
  MakeVariables make(".");
  make.assign("A", ' ', "1");
  make.assign("LATE", ' ', "$(A)");
  make.assign("EARLY", ':', "${A}");
  make.assign("A", '+', "2");
  make.assign("A", '?', "3");
  EXPECT_EQ(make.expand("$(LATE), $(EARLY), $A, $(NONE)."), "1 2, 1, 1 2, .");
}

TEST(MakeVariables, KnowTheFunctionsThatListSourcesAndRunNoCommand) {
  MakeVariables make(".");
  make.assign("OBJS", ' ', "mm.o lib/memlib.o");
  const std::map<std::string, Words> expansions{
      {"$(OBJS:.o=.c)", {"mm.c", "lib/memlib.c"}},
      {"$(patsubst lib/%.o,%.c,$(OBJS))", {"mm.o", "memlib.c"}},
      {"$(filter-out lib/%,$(OBJS))", {"mm.o"}},
      {"$(addprefix -I,$(notdir $(OBJS)))", {"-Imm.o", "-Imemlib.o"}},
      {"$(foreach x,a b,$x.c)", {"a.c", "b.c"}},
      {"$(if $(NONE),yes,no)", {"no"}},
      {"$(shell echo ran)", {}}};
  for (const auto& [text, words] : expansions) EXPECT_EQ(make.words_of(text), words) << text;
}

TEST(MakeVariables, EndOnAVariableThatRefersToItself) {
  MakeVariables make(".");
  make.assign("A", ' ', "x$(A)");
  EXPECT_EQ(make.expand("$(A)"), std::string(31, 'x'));
}

RC_GTEST_PROP(MakeVariables, FindTheStemThatWasPutIntoAPattern, (const std::string& stem)) {
  RC_ASSERT(stem_in(with_stem("obj/%.o", stem), "obj/%.o").value_or("none") == stem);
}

}  // namespace
}  // namespace heapwright
