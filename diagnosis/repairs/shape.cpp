#include "diagnosis/repairs/shape.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace heapwright {
namespace {

// A call whose result is not used is there for what it writes.
bool has_write(const SiteTable& table, SiteId begin, SiteId end) {
  for (SiteId site = begin; site < end; ++site) {
    const bool is_procedure = table.sites[site].kind == SiteKind::kCall &&
                              (site + 1 == end || table.sites[site + 1].kind != SiteKind::kResult);
    if (is_procedure || table.sites[site].is_write()) return true;
  }
  return false;
}

bool is_init(const TracedFunction& function) {
  const std::string name = lower_case(function.name);
  return name.find("init") != std::string::npos || name.find("create") != std::string::npos;
}

bool has_name(const Operand& operand, const SiteTable& table) {
  if (operand.slot == kNone) return true;
  const Site& site = table.sites[operand.slot];
  return site.is_variable() || site.kind == SiteKind::kParameter;
}

// The variable that a parameter is first stored in counts too.
bool is_parameter(SiteId id, const SiteTable& table) {
  const Site& site = table.sites[id];
  const SiteId entry = table.function_of(id).first_site;
  for (SiteId other = entry + 1; other <= id && table.sites[other].kind == SiteKind::kParameter;
       ++other) {
    if (other == id || (site.kind == SiteKind::kAssignment && site.slot == id &&
                        site.name == table.sites[other].name))
      return true;
  }
  return false;
}

// A number that the function has worked out or read is 0 through damage, more often than not.
bool guards_own_zero(const Repair& guard, const SiteTable& table) {
  const SiteId slot = guard.operands[0].slot;
  return guard.operands[1].constant == 0 && !table.sites[slot].is_pointer &&
         !is_parameter(slot, table);
}

}  // namespace

std::set<std::uint32_t> functions_reached_from(std::uint32_t function, const SiteTable& table) {
  std::set reached{function};
  for (std::vector waiting{function}; !waiting.empty();) {
    const TracedFunction& caller = table.functions[waiting.back()];
    waiting.pop_back();
    for (SiteId id = caller.first_site; id < caller.end_site; ++id) {
      const std::uint32_t callee = table.sites[id].callee;
      if (callee != kNone && reached.insert(callee).second) waiting.push_back(callee);
    }
  }
  return reached;
}

Shape shape_of(const Repair& repair, const SiteTable& table, Level level) {
  Shape shape;
  const Site& site = table.sites[repair.site];
  if (!repair.inserts()) {
    shape.changes_a_parameter = is_parameter(repair.site, table);
    shape.changes_only_sign = repair.edit == Edit::kOperator &&
                              site.kind == SiteKind::kComparison &&
                              symbol_of(repair.op) == symbol_of(site.op);
    shape.guards_an_unusual_case = level > Level::kCore && repair.edit == Edit::kRightOperand &&
                                   site.kind == SiteKind::kComparison &&
                                   repair.operands[0].constant == UINT64_MAX;
    shape.guards_an_unusual_case = shape.guards_an_unusual_case || repair.skips_only_null();
    return shape;
  }
  const TracedFunction& function = table.function_of(repair.site);
  const auto is_statement = [&](SiteId id) { return table.sites[id].kind == SiteKind::kStatement; };
  SiteId begin = repair.site;
  while (begin > function.first_site && !is_statement(begin - 1)) --begin;
  SiteId end = repair.site + 1;
  while (end < function.end_site && !is_statement(end)) ++end;
  shape.follows_write = has_write(table, begin, repair.site);
  const bool is_to_static = repair.edit == Edit::kStore && repair.operands[0].slot == kNone;
  shape.follows_its_kind =
      repair.edit == Edit::kStore &&
      std::any_of(
          table.sites.begin() + begin, table.sites.begin() + repair.site, [&](const Site& earlier) {
            return earlier.kind == SiteKind::kStore && (earlier.name != kNone) == is_to_static;
          });
  shape.precedes_write = has_write(table, repair.site, end);
  shape.precedes_test =
      std::any_of(table.sites.begin() + repair.site, table.sites.begin() + end,
                  [](const Site& later) { return later.kind == SiteKind::kComparison; });
  shape.is_reset_in_init = is_to_static && is_init(function);
  shape.makes_a_cycle = repair.edit == Edit::kCall &&
                        functions_reached_from(repair.function, table).contains(site.function);
  shape.grows_an_accessor = function.is_accessor;
  // The function that asks for memory has to test for a refusal, and not each one that is passed
  // the NULL.
  shape.guards_an_unusual_case =
      repair.edit == Edit::kGuard && !guards_own_zero(repair, table) &&
      (level == Level::kEdge ||
       (level == Level::kExhaustion && !is_parameter(repair.operands[0].slot, table)));
  shape.is_in_variables = std::ranges::all_of(
      repair.operands, [&](const Operand& operand) { return has_name(operand, table); });
  return shape;
}

}  // namespace heapwright
