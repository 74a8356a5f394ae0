// What a repair looks like in the source, which says how likely a programmer is to have left it
// out.
#pragma once

#include <set>

#include "checker/contract/level.hpp"
#include "diagnosis/repairs/repair.hpp"

namespace heapwright {

struct Shape {
  // A statement that is forgotten mostly belongs in a group of its own kind. This counts the ways
  // in which one that is put in is like those beside it.
  float likeness = 0;
  bool guards_an_unusual_case = false;  // a full heap, or an edge
  bool undoes_a_slip = false;           // it swaps operators that are often taken for each other
  // It changes a parameter where it is passed, swaps any other operators, leaves an assignment
  // unread, puts a number into static data, or makes an accessor longer, a search write
  // or a function recursive.
  bool is_unnatural = false;
};

struct SiteRange {
  SiteId begin = 0;
  SiteId end = 0;
};

// The variable that a parameter is first stored in counts too.
bool is_parameter(SiteId id, const SiteTable& table);
// The sites from one of kind kStatement up to the next.
SiteRange statement_at(SiteId site, const SiteTable& table);
// A call whose result is not used is there for what it writes, and counts too.
bool writes(SiteRange sites, const SiteTable& table);

Shape shape_of(const Repair& repair, const SiteTable& table, Level level);

// The function, and those that it calls through any number of others.
std::set<std::uint32_t> functions_reached_from(std::uint32_t function, const SiteTable& table);

// Those on a line that prints, and all of a function that prints, returns nothing and writes
// nothing. What they read cannot mislead the allocator.
std::vector<bool> sites_that_only_print(const SiteTable& table);

}  // namespace heapwright
