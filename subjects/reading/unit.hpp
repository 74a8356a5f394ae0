// One source, preprocessed and read.
#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "subjects/reading/declarations.hpp"
#include "subjects/reading/forwarding.hpp"
#include "subjects/subject/compiler.hpp"

namespace heapwright {

struct Macro {
  std::string text;
  bool is_from_header = false;
};

struct Unit {
  fs::path source;
  std::string text;  // ready to compile; empty for an object file
  // The macros without parameters that the user's own files define.
  std::map<std::string, Macro, std::less<>> macros;
  // Those of theirs that may stand for one of an allocator's functions.
  std::map<std::string, Forwarding> forwardings;
  Declarations declarations;
  // Part of what the allocator gets its memory from, such as a course's memlib. It is run, but
  // its accesses are not monitored.
  bool is_supply = false;

  bool is_object() const { return source.extension() == ".o"; }
  // A definition, or else a declaration, or null.
  const Function* find(std::string_view name) const;
  const Constant* constant(std::string_view name) const;
  // The symbols that it defines, those of them that other units can link to, and all that it uses.
  std::set<std::string> definitions(bool with_statics = true) const;
  std::set<std::string> exports() const { return definitions(false); }
  std::set<std::string> uses() const;
};

// These symbols, and all that their functions use, and so on.
std::set<std::string> reachable_from(const std::vector<Unit>& units, Words symbols);

// The functions that the allocator's units export, and that none of these symbols leads to.
Words unreached_exports(const std::vector<Unit>& units, Words symbols);

// An object file tells its symbols and no more. Throws BuildError.
Unit read_unit(const fs::path& source, const Compiler& compiler);

// Reads it again, with these declarations after it. Throws BuildError.
Declarations read_probes(const Unit& unit, const std::string& probes, const Compiler& compiler);

inline bool share_any(const std::set<std::string>& some, const std::set<std::string>& others) {
  return std::ranges::any_of(some, [&](const std::string& one) { return others.contains(one); });
}

}  // namespace heapwright
