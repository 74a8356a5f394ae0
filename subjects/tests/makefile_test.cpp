#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "subjects/make/dry_run.hpp"
#include "subjects/make/shell.hpp"
#include "subjects/make/syntax.hpp"
#include "subjects/project/build_files.hpp"
#include "support/random.hpp"
#include "support/scratch_folder.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Use = BuildFiles::Use;

class Folder {
 public:
  Folder() {
    for (const char* name : {"mm.c", "driver.c", "src/list.c", "old/mm.c", "inc/mm.h"})
      add(name, "");
  }

  fs::path add(const fs::path& name, const std::string& text) const {
    make_folder((path() / name).parent_path());
    write_file(path() / name, text);
    return path() / name;
  }
  const fs::path& path() const { return scratch_.path(); }

  BuildFiles::Compilation compilation(const std::string& makefile,
                                      const char* source = "mm.c") const {
    return read_makefile(add("Makefile", makefile)).compilation_of(path() / source);
  }

 private:
  ScratchFolder scratch_;
};

constexpr const char* kRulesByTemplate =
    "define rule\n$(1).o: $(1).c\n\t$$(CC) $$(CFLAGS) $(V0) -c $$^\nendef\n"
    "$(foreach n,mm list,$(eval $(call rule,$(n))))\n";

// Makefiles as people write them: variables of each flavour, functions, conditions and rules.
class MakefileWriter {
 public:
  explicit MakefileWriter(std::uint64_t seed) : random_(seed) {}

  std::string makefile() {
    std::string text = "pair = $(2)-$(1)\n";
    for (usable_ = 0; usable_ < kVariables; ++usable_)
      text += statement(usable_, 2) + statement(usable_, 2);
    text += one_of({"CFLAGS = ", "CFLAGS := ", "CPPFLAGS += ", "CC = gcc "}) + value(2) + "\n";
    text += one_of({"VPATH = src\n", "vpath %.c old:src\n"});
    text += one_of({"all: driver\n", ".PHONY: all\nall: driver ; @echo done\n",
                    "other: ; cc -m32 mm.c\n.DEFAULT_GOAL := driver\n"});
    text += one_of(
        {"driver: driver.o mm.o list.o\n",
         "O = $(patsubst %.c,%.o,$(wildcard *.c)) list.o\ndriver: $(O)\n\t$(CC) -o $@ $^ # link\n",
         "driver: mm.c list.c | driver.o\n\t-$(CC) $(CFLAGS) \\\n\t  $+ -o $(@F) && true\n"});
    text += one_of({"", ".c.o:\n\t$(CC) $(CFLAGS) -c $< -DSTEM=$*\n",
                    "%.o: %.c\n\t$(CC) $(V1) -I$(<D) -c $<\n",
                    "mm.o list.o: %.o: %.c\n\t$(COMPILE.c) $< -DN=\\\"$*\\\"\n", "mm.o: inc/mm.h\n",
                    kRulesByTemplate});
    for (const char* target : {"all", "driver", "mm.o", "%.o"}) {
      if (random_.percent(30))
        text +=
            fmt::format("{}: CFLAGS {} {}\n", target, one_of({"+=", "+=", "=", ":="}), value(1));
    }
    return text + "debug: CFLAGS += -DDEBUG -m32\ndebug: driver\n";
  }

 private:
  static constexpr unsigned kVariables = 4;

  std::string one_of(const Words& choices) { return choices[random_.below(choices.size())]; }
  std::string variable() { return fmt::format("V{}", usable_ == 0 ? 9 : random_.below(usable_)); }

  std::string value(unsigned depth) {
    if (depth == 0 || random_.percent(25))
      return one_of({"fast", "-DA", "-DB=2 -DA", "a.c src/b.c", "$(wildcard */*.c)", "",
                     "$(" + variable() + ")", "${" + variable() + "}"});
    const std::string form = one_of({"{} {}",
                                     "$(subst A,{},{})",
                                     "$(patsubst %.c,%.o,{})",
                                     "$(strip {} )",
                                     "$(findstring fast,{})",
                                     "$(filter -D% fast,{})",
                                     "$(filter-out %.c,{})",
                                     "$(sort {} {})",
                                     "$(word 2,{})",
                                     "$(wordlist 2,3,{} {})",
                                     "$(words {})",
                                     "$(firstword {})",
                                     "$(lastword {})",
                                     "$(dir {})",
                                     "$(notdir {})",
                                     "$(suffix {})",
                                     "$(basename {})",
                                     "$(addprefix -I,{})",
                                     "$(addsuffix .h,{})",
                                     "$(join {},{})",
                                     "$(if {},{},no)",
                                     "$(or {},{})",
                                     "$(and {},{})",
                                     "$(foreach w,{},x$(w))",
                                     "$(call pair,{},{})",
                                     "$(V9:.c=.o){}",
                                     "$(origin CC) $(flavor V9){}"});
    const std::string first = value(depth - 1);
    return fmt::format(fmt::runtime(form), first, value(depth - 1));
  }

  std::string statement(unsigned number, unsigned depth) {
    if (depth == 0 || random_.percent(50)) {
      return fmt::format("{}V{} {} {}{}\n", one_of({"", "", "export ", "override ", "  "}), number,
                         one_of({"=", ":=", "+=", "?=", "::="}), value(2),
                         one_of({"", "", " # why", " \\\n   -DMORE", " -DQ=\"(1<<4)\""}));
    }
    const std::string form =
        one_of({"ifeq ({},fast)", "ifneq ({}, )", "ifeq \"{}\" \"fast\"", "ifneq '{}' \"\"",
                "ifdef {1}", "ifndef {1}", "ifeq (,$(findstring A,{}))"});
    const auto test = [&] {
      const std::string side = value(1);
      return fmt::format(fmt::runtime(form), side, variable()) + "\n";
    };
    std::string text = test() + statement(number, depth - 1);
    if (random_.percent(30)) text += "else " + test() + statement(number, depth - 1);
    if (random_.percent(50)) text += "else\n" + statement(number, depth - 1);
    return text + "endif\n";
  }

  Random random_;
  unsigned usable_ = 0;  // a variable refers only to earlier ones, so that none refers to itself
};

RC_GTEST_PROP(Makefile, GivesTheCommandsThatMakePrints, ()) {
  const std::string text =
      MakefileWriter(*rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>())).makefile();
  const Folder folder;
  MakeRules rules(folder.path());
  read_make_rules(folder.add("Makefile", text), rules);
  DryRun dry_run(rules);
  std::vector<Words> ours;
  for (const MakeCommand& command : dry_run.make(dry_run.goals().front()).commands)
    ours.push_back(command.words);

  // The environment could set CFLAGS.
  const ProgramResult make =
      run_program({"env", "-i", find_program({"make"}), "-snB", "-C", folder.path()});
  std::string printed = make.output;
  for (std::size_t at = 0; (at = printed.find("\\\n")) != printed.npos;) printed.erase(at, 2);
  std::vector<Words> theirs;
  for (std::string_view rest = printed; !rest.empty();)
    for (const ShellCommand& command : shell_commands(take_line(rest)))
      theirs.push_back(command.words);
  RC_LOG() << text;
  RC_ASSERT(make.succeeded && !theirs.empty());
  RC_ASSERT(ours == theirs);
}

RC_GTEST_PROP(Shell, SplitsWordsAsTheShellDoes, ()) {
  const auto pieces = *rc::gen::container<Words>(rc::gen::element<std::string>(
      "a", " ", "-D", "\\ ", "\\\"", "'b \"$c'", "\"(1<<4); \\\" \\n '\"", "''", "\t", "x#"));
  const std::string line = fmt::format("printf '[%s]' first {}", fmt::join(pieces, ""));
  const Words words = shell_commands(line).front().words;
  RC_ASSERT(fmt::format("[{}]", fmt::join(words.begin() + 2, words.end(), "][")) ==
            run_program({"sh", "-c", line}).output);
}

TEST(Makefile, GivesASourceTheFlagsOfItsOwnCommand) {
  const Folder folder;
  const std::map<std::string, Words> expected{
      {"CFLAGS = -DN=\"(1<<4)\" -DS='\"a b\"' -UOLD\nall: mm.o",
       {"-DN=(1<<4)", "-DS=\"a b\"", "-UOLD"}},
      {"all: CFLAGS += -DGOOD\nall: mm.o", {"-DGOOD"}},
      {"all: mm.o\nnarrow: mm.c\n\tcc -m32 -DTEST mm.c", {}},
      {"CFLAGS = -m32 -m64\nall: mm.o", {}},
      {"CFLAGS = -m32", {"-m32"}},
      {"help:\n\t@echo gcc mm.c\nlab: mm.c\n\tccache gcc-12 -m32 $<", {"-m32"}},
      {"all: a b\na: mm.c ; cc -DDEBUG -DX $<\nb: mm.c ; cc -DX -DY -DNDEBUG $<",
       {"-DX", "-DY", "-DNDEBUG"}},
      {"all:\n\tcd old && cc -DOLD mm.c\n\tcc -DNEW *.c", {"-DNEW"}},
      {"ifeq ($(shell uname -s),Linux)\nCFLAGS = -DL\nendif\nall: mm.o", {"-DL"}},
      {"include flags.mk\n-include none.d\nall: mm.o\r\n", {"-DINCLUDED"}}};
  folder.add("flags.mk", "CFLAGS = -DINCLUDED\n");
  for (const auto& [text, flags] : expected) {
    const BuildFiles::Compilation compilation = folder.compilation(text);
    EXPECT_EQ(compilation.flags, flags) << text;
    EXPECT_EQ(compilation.unread, Words{}) << text;
  }
}

TEST(Makefile, NamesWhatItCannotFollowIfThatBearsOnTheFlags) {
  const Folder folder;
  const std::map<std::string, Words> expected{
      {"CFLAGS := $(shell ./flags)\nall: mm.o", {"$(shell ./flags)"}},
      {"X != ./probe\nifeq ($(X),yes)\nCFLAGS = -DX\nendif\nall: mm.o", {"$(shell ./probe)"}},
      {"all: mm.c\n\tcc `./flags` $$MORE $<", {"$MORE", "`./flags`"}},
      {"include gone.mk\nall: mm.o", {"include gone.mk"}},
      {"include driver.c\nall: mm.o", {"include driver.c"}},
      {"CFLAGS = $(file <flags)\nall: mm.o", {"$(file <flags)"}},
      {"all:\n\t$(MAKE) CFLAGS=-DX lab", {"make CFLAGS=-DX lab"}},
      {"CFLAGS = x$(CFLAGS)\nall: mm.o", {"variables that nest over 100 deep"}},
      {"CFLAGS = -O2 \\ \n  -DX\nall: mm.o", {"the line -DX"}},
      {"include Makefile", {"includes that nest over 32 deep"}},
      {"USER := $(shell whoami)\nall: mm.o\nhandin:\n\tcp mm.c $(USER).c", {}}};
  for (const auto& [text, unread] : expected)
    EXPECT_EQ(folder.compilation(text).unread, unread) << text;
}

TEST(Makefile, TellsSourcesOfOneNameApart) {
  const Folder folder;
  const BuildFiles found =
      read_makefile(folder.add("Makefile", "all: old/mm.o\ntest: driver.c ; cc $<"));
  EXPECT_EQ(found.use_of(folder.path() / "old/mm.c"), Use::kBuilt);
  EXPECT_EQ(found.use_of(folder.path() / "driver.c"), Use::kNamed);
  EXPECT_EQ(found.use_of(folder.path() / "mm.c"), Use::kNone);
}

TEST(CompileCommands, GoByPathEvenFromAnotherMachine) {
  const Folder folder;
  folder.add("compile_commands.json", R"([
    {"directory": "/gone/lab/build", "file": "../old/mm.c", "command": "cc -DOLD -c ../old/mm.c"},
    {"directory": "/gone/lab/build", "file": "/gone/lab/mm.c", "arguments": ["cc", "-DNEW"]}])");
  const BuildFiles found = read_build_files(folder.path());
  EXPECT_EQ(found.flags_for(folder.path() / "old/mm.c"), Words{"-DOLD"});
  EXPECT_EQ(found.flags_for(folder.path() / "mm.c"), Words{"-DNEW"});
  EXPECT_EQ(found.use_of(folder.path() / "src/mm.c"), Use::kNone);
}

}  // namespace
}  // namespace heapwright
