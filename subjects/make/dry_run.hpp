// What `make -n -B` would print: the commands for a goal, with nothing taken to be up to date.
#pragma once

#include "subjects/make/rules.hpp"

namespace heapwright {

struct MakeCommand {
  Words words;
  fs::path folder;  // that it runs in
  Unread unread;
};

// Its functions throw MakeLimitReached.
class DryRun {
 public:
  struct Result {
    std::vector<MakeCommand> commands;
    std::set<std::string> targets;  // the goal, and all that it needs
  };

  explicit DryRun(MakeRules& makefile);

  // The default goal, and then the other targets that no rule needs.
  Words goals();
  Result make(const std::string& goal);
  // The commands that would make an object of this source, if it were there.
  Result make_object_of(const fs::path& source);

 private:
  // How one target is made.
  struct Plan {
    const MakeRule* rule = nullptr;  // the one with the recipe
    std::string stem{};
    Words prerequisites{};
    Words order_only{};
  };

  void visit(const std::string& target, unsigned depth, Result& result);
  Plan plan_for(const std::string& target);
  std::optional<Plan> implicit_plan(const std::string& target, const Words& named, unsigned chain);
  void apply_variables(const std::string& target, bool private_ones, MakeVariables::Scope& scope);
  void run_recipe(const std::string& target, const Plan& plan, Result& result);
  // Where VPATH or vpath finds a file, if it is anywhere.
  std::optional<std::string> located(const std::string& name);

  MakeRules& makefile_;
  MakeVariables& variables_;
  std::multimap<std::string, const MakeRule*> explicit_rules_;
  std::vector<const MakeRule*> pattern_rules_;  // the Makefile's own first
  std::set<std::string> phony_;
  std::string imagined_file_;
};

}  // namespace heapwright
