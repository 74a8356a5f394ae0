// The variables of a Makefile, and their expansion. No command is run.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>

#include "support/process.hpp"

namespace heapwright {

// Parts of a Makefile whose effect cannot be known without running them, as they are written.
using Unread = std::set<std::string>;

// Variables may refer to themselves, or double in size at each step. The message names the limit.
struct MakeLimitReached : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class MakeVariables {
 public:
  explicit MakeVariables(fs::path folder) : folder_(std::move(folder)) {}

  // The values that hold while one target is made, or inside one foreach or call.
  class Scope {
   public:
    explicit Scope(MakeVariables& variables)
        : variables_(variables), first_(variables.shadowed_.size()) {}
    ~Scope();
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

    // With ':' the text is taken as it stands, since make has expanded it on reading it.
    void assign(const std::string& name, char how, const std::string& text);

   private:
    MakeVariables& variables_;
    std::size_t first_;
  };

  // `how` is what stands before the equals sign: nothing, ':', '+', '?' or '!'.
  void assign(const std::string& name, char how, const std::string& text);
  void undefine(const std::string& name) { values_.erase(name); }
  void mark_all_as_built_in() {
    for (auto& entry : values_) entry.second.is_built_in = true;
  }
  // As it was assigned, with no expansion.
  std::string text_of(const std::string& name) const;

  std::string expand(std::string_view text);
  Words words_of(std::string_view text);
  // The files that a shell's pattern matches, by name.
  Words files_matching(const fs::path& pattern);

  // Whatever uses this variable depends on those parts.
  void doubt(const std::string& name, const Unread& parts);
  // Makes what is being expanded depend on all that this variable depends on.
  void note_use_of(const std::string& name);
  // What the expansions since the last call have depended on.
  Unread take_unread();

  // Counts work against one limit for the whole Makefile. Throws MakeLimitReached.
  void spend(std::size_t steps);

  const fs::path& folder() const { return folder_; }
  std::function<void(const std::string&)> on_eval;

 private:
  struct Value {
    std::string text;
    bool is_expanded = false;
    bool is_built_in = false;
  };

  std::string reference(std::string_view inside);
  std::string value_of(const std::string& name);
  // The functions that choose what to expand, and those that see all arguments expanded.
  std::optional<std::string> control_function(std::string_view name, std::string_view arguments);
  std::optional<std::string> word_function(std::string_view name, std::string_view arguments);
  std::string each_word(std::string_view text,
                        const std::function<std::string(const std::string&)>& change);
  std::string substituted(const std::string& from, const std::string& to, std::string_view text);
  std::string call(const Words& arguments);
  std::string shell_output(const std::string& command);

  fs::path folder_;
  std::map<std::string, Value> values_;
  std::vector<std::pair<std::string, std::optional<Value>>> shadowed_;
  std::map<std::string, Unread> doubts_;
  Unread unread_;
  unsigned depth_ = 0;
  std::size_t work_ = 0;
};

}  // namespace heapwright
