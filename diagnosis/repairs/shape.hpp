// What a repair looks like in the source, which says how likely a programmer is to have left it
// out.
#pragma once

#include <set>

#include "checker/contract/level.hpp"
#include "diagnosis/repairs/repair.hpp"

namespace heapwright {

struct Shape {
  // A statement that is forgotten mostly belongs in a group of its own kind.
  bool follows_write = false;
  bool follows_its_kind = false;  // a store to a static after another, or one to the heap likewise
  bool precedes_write = false;
  bool precedes_test = false;
  bool is_reset_in_init = false;        // of a static variable
  bool is_in_variables = false;         // it needs no value that has no name
  bool guards_an_unusual_case = false;  // a full heap, or an edge
  bool changes_a_parameter = false;     // which does the same as changing each of its uses
  bool grows_an_accessor = false;
  bool makes_a_cycle = false;  // of calls
  bool changes_only_sign = false;
};

Shape shape_of(const Repair& repair, const SiteTable& table, Level level);

// The function, and those that it calls through any number of others.
std::set<std::uint32_t> functions_reached_from(std::uint32_t function, const SiteTable& table);

}  // namespace heapwright
