// From the commands that make would run to the way in which each source is compiled.
#include <algorithm>

#include "subjects/make/dry_run.hpp"
#include "subjects/project/build_files.hpp"
#include "subjects/subject/compiler.hpp"

namespace heapwright {
namespace {

using Use = BuildFiles::Use;
using Compilation = BuildFiles::Compilation;

// It may have a prefix and a version, as in x86_64-linux-gnu-gcc-12.
bool names_a_compiler(const fs::path& program) {
  std::string name = program.filename();
  name.erase(name.find_last_not_of("-.0123456789") + 1);
  return !name.starts_with('-') && !is_source_file(name) &&
         (name.ends_with("cc") || name.ends_with("++") || name.ends_with("clang"));
}

// A Makefile may build a source in several ways. Where there is a debug build and a fast one, the
// fast one is graded. Further macros mostly turn on tests and logging.
auto preference_for(const Compilation& compilation) {
  const Words& flags = compilation.flags;
  return std::tuple(compilation.use, std::ranges::count(flags, "-DNDEBUG") > 0,
                    -std::ranges::count_if(
                        flags, [](const std::string& flag) { return flag.starts_with("-D"); }));
}

class Makefile {
 public:
  explicit Makefile(const fs::path& file) : file_(file), rules_(file.parent_path()) {}

  BuildFiles findings() {
    try {
      read_make_rules(file_, rules_);
      follow_goals();
    } catch (const MakeLimitReached& limit) {
      note_for_all_but_the_built(limit.what());
    }
    for (auto& [source, compilation] : found_.compilations) {
      compilation.unread.insert(compilation.unread.end(), rules_.unread.begin(),
                                rules_.unread.end());
      found_.loose_objects.erase(source.stem());
    }
    found_.usual.unread.insert(found_.usual.unread.end(), rules_.unread.begin(),
                               rules_.unread.end());
    return std::move(found_);
  }

 private:
  void follow_goals() {
    DryRun make(rules_);
    compilers_ = rules_.variables.words_of("$(firstword $(CC)) $(firstword $(CXX))");
    for (const char* any_source : {"any-source.c", "any-source.cpp"}) {
      for (const MakeCommand& command : make.make_object_of(any_source).commands) {
        if (compiles(command) && found_.usual.flags.empty())
          found_.usual = compilation_by(command, Use::kNone);
      }
    }
    // The first goal may only print help, and the next one then stands for it.
    Use use = Use::kBuilt;
    for (const std::string& goal : make.goals()) {
      const DryRun::Result result = make.make(goal);
      for (const MakeCommand& command : result.commands) take(command, use);
      for (const fs::path target : result.targets) {
        if (target.extension() != ".o") continue;
        Use& known = found_.loose_objects[target.stem()];
        known = std::max(known, use);
      }
      if (!found_.compilations.empty() || !found_.loose_objects.empty()) use = Use::kNamed;
    }
    for (const std::string& line : recursions_) note_for_all_but_the_built(line);
  }

  // The compiler may follow a wrapper, such as ccache.
  bool compiles(const MakeCommand& command) const {
    const Words& words = command.words;
    const auto is_a_compiler = [&](const std::string& word) {
      return names_a_compiler(word) || std::ranges::count(compilers_, word) > 0;
    };
    const auto makes_no_code = [](const std::string& word) {
      return word == "-E" || word == "-M" || word == "-MM" || word == "-fsyntax-only";
    };
    return !words.empty() && words.front() != "echo" &&
           (is_a_compiler(words.front()) || (words.size() > 1 && is_a_compiler(words[1]))) &&
           std::ranges::none_of(words, makes_no_code);
  }

  static Compilation compilation_by(const MakeCommand& command, Use use) {
    Compilation compilation{use, flags_among(command.words, command.folder),
                            Words(command.unread.begin(), command.unread.end())};
    for (const char* flag : {"-include", "-imacros"})
      if (std::ranges::count(command.words, flag) > 0) compilation.unread.emplace_back(flag);
    // The value of such a macro is the output of a command, and not the empty text.
    if (!compilation.unread.empty())
      std::erase_if(compilation.flags, [](const std::string& flag) { return flag.ends_with('='); });
    return compilation;
  }

  void take(const MakeCommand& command, Use use) {
    if (use == Use::kBuilt && !command.words.empty() && command.words.front() == "make")
      recursions_.insert(command_line(command.words));
    if (!compiles(command)) return;
    const Compilation compilation = compilation_by(command, use);
    bool has_inputs = false;
    for (const std::string& word : command.words) {
      has_inputs = has_inputs || is_source_file(word) || word.ends_with(".o");
      if (word.starts_with('-') || !is_source_file(word)) continue;
      rules_.variables.spend(command.words.size());
      Compilation& known = found_.compilations[normal_path(command.folder / word)];
      if (preference_for(compilation) > preference_for(known)) known = compilation;
    }
    // Its sources come from a command that was not run, and may be any.
    if (!has_inputs && !command.unread.empty() && use == Use::kBuilt) {
      found_.usual = compilation;
      found_.usual.use = Use::kNone;
    }
  }

  void note_for_all_but_the_built(const std::string& part) {
    found_.usual.unread.push_back(part);
    for (auto& [source, compilation] : found_.compilations)
      if (compilation.use != Use::kBuilt) compilation.unread.push_back(part);
  }

  fs::path file_;
  MakeRules rules_;
  Words compilers_;
  Unread recursions_;
  BuildFiles found_;
};

}  // namespace

BuildFiles read_makefile(const fs::path& file) { return Makefile(file).findings(); }

}  // namespace heapwright
