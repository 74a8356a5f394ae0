#include <gtest/gtest.h>

#include "diagnosis/source/source_edit.hpp"

namespace heapwright {
namespace {

constexpr const char* kSource = R"(#define W 4 /* a word */
#define HEAD(b) ((b) - W)
#define NEXT(b) \
  ((b) + *HEAD(b))
int f(char* p) { return NEXT(p - 1) != NULL; }
)";
constexpr std::string_view kCompiled =
    "int f(char* p) { return ((p - 1) + *((p - 1) - 4)) != ((void*)0); }";

std::vector<std::string> macros_behind(std::string_view text, unsigned line) {
  SourceMap map;
  map.add_source("mm.c", kSource);
  map.add_preprocessed("mm.c", 5, kCompiled);
  const Token origin =
      map.origin_of("mm.c", 5, static_cast<std::uint32_t>(kCompiled.find(text)) + 1).value();
  EXPECT_EQ(origin.line, line) << text;
  std::vector<std::string> names;
  for (const std::uint32_t macro : origin.macros) names.push_back(map.macro(macro).name.text);
  return names;
}

TEST(SourceMap, LeadsFromAColumnToTheMacroThatSpellsIt) {
  using Names = std::vector<std::string>;
  EXPECT_EQ(macros_behind("- 1", 5), Names{});
  EXPECT_EQ(macros_behind("+ *", 4), Names{"NEXT"});
  EXPECT_EQ(macros_behind("- 4", 2), (Names{"NEXT", "HEAD"}));
  EXPECT_EQ(macros_behind("4))", 1), (Names{"NEXT", "HEAD", "W"}));
  EXPECT_EQ(macros_behind("!=", 5), Names{});
}

TEST(SourceMap, GivesUpOnALineThatWasExpandedOtherwise) {
  SourceMap map;
  map.add_source("mm.c", "#define A(x) A(x) + B\n#define B A(\nA(1) + 2 * 3 - 4\n");
  map.add_preprocessed("mm.c", 3, "2");
  EXPECT_FALSE(map.origin_of("mm.c", 3, 1));
  EXPECT_FALSE(map.origin_of("other.c", 3, 1));
}

TEST(Tokens, SkipCommentsAndKeepLiteralsWhole) {
  std::vector<std::string> texts;
  for (const Token& token : tokens_of("a->b /* c */ <<= \"d\\\"//\" // e\n'\"' /* f"))
    texts.push_back(token.text);
  EXPECT_EQ(texts, (std::vector<std::string>{"a", "->", "b", "<<=", "\"d\\\"//\"", "'\"'"}));
}

std::string with_edit(const std::string& line, std::string_view at, Site site, Repair repair) {
  repair.site = 0;
  const SiteTable table{{site}, {{"f", "mm.c", "pp"}}, {}};
  const Token origin{"", 0, 1, static_cast<std::uint32_t>(line.find(at)) + 1};
  const auto edit = edit_for(repair, table, origin, {"mm.c", tokens_of(line)}, line);
  return edit ? edit->applied_to(line) : "none";
}

TEST(SourceEdit, WritesARepairAsAProgrammerWould) {
  const Site minus{SiteKind::kArithmetic, Operator::kSubtract};
  EXPECT_EQ(with_edit("n -= size;", "-=", minus, {.op = Operator::kAdd}), "n += size;\n");
  EXPECT_EQ(with_edit("f(n - 2 * g(p)->size, 1);", "- 2", minus, {.op = Operator::kLeft}),
            "f(n, 1);\n");
  EXPECT_EQ(
      with_edit("n = n - WORD;", "-", minus, {.edit = Edit::kRightOperand, .operands = {{{8}}}}),
      "n = n - 8;\n");
  EXPECT_EQ(with_edit("  drop(p);", "drop", {SiteKind::kCall}, {.edit = Edit::kSkip}), "");
  EXPECT_EQ(with_edit("drop(p); ++n;", "drop", {SiteKind::kCall}, {.edit = Edit::kSkip}), "none");
}

}  // namespace
}  // namespace heapwright
