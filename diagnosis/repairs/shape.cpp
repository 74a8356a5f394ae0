#include "diagnosis/repairs/shape.hpp"

#include <algorithm>
#include <span>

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

std::vector<bool> sites_that_only_print(const SiteTable& table) {
  const auto prints = [&](const Site& site) {
    return site.kind == SiteKind::kCall && site.callee == kNone && site.name != kNone &&
           table.names[site.name].find("printf") != std::string::npos;
  };
  const auto sites_of = [&](std::uint32_t function) {
    return std::span(table.sites.data() + table.functions[function].first_site,
                     table.sites.data() + table.functions[function].end_site);
  };
  std::vector<bool> result(table.sites.size());
  for (std::uint32_t function = 0; function < table.functions.size(); ++function) {
    std::set<std::uint32_t> lines;
    for (const Site& site : sites_of(function)) {
      if (prints(site)) lines.insert(site.line);
    }
    if (lines.empty()) continue;
    const auto writes = [&](std::uint32_t callee) {
      return std::ranges::any_of(sites_of(callee), &Site::is_write);
    };
    const bool does_no_more = table.functions[function].signature.starts_with('v') &&
                              std::ranges::none_of(functions_reached_from(function, table), writes);
    for (const Site& site : sites_of(function)) {
      result[static_cast<std::size_t>(&site - table.sites.data())] =
          does_no_more || lines.contains(site.line);
    }
  }
  return result;
}

Shape shape_of(const Repair& repair, const SiteTable& table, Level level) {
  Shape shape;
  const Site& site = table.sites[repair.site];
  if (!repair.inserts()) {
    shape.is_unnatural = is_parameter(repair.site, table) ||
                         (repair.edit == Edit::kOperator && site.kind == SiteKind::kComparison &&
                          symbol_of(repair.op) == symbol_of(site.op));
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
  const bool is_to_static = repair.edit == Edit::kStore && repair.operands[0].slot == kNone;
  const bool follows_its_kind =
      repair.edit == Edit::kStore &&
      std::any_of(
          table.sites.begin() + begin, table.sites.begin() + repair.site, [&](const Site& earlier) {
            return earlier.kind == SiteKind::kStore && (earlier.name != kNone) == is_to_static;
          });
  for (const bool is_alike :
       {has_write(table, begin, repair.site), follows_its_kind, has_write(table, repair.site, end)})
    shape.likeness += is_alike ? 1 : 0;
  shape.is_unnatural = function.is_accessor ||
                       (repair.edit == Edit::kCall &&
                        functions_reached_from(repair.function, table).contains(site.function));
  // The function that asks for memory has to test for a refusal, and not each one that is passed
  // the NULL.
  shape.guards_an_unusual_case =
      repair.edit == Edit::kGuard && !guards_own_zero(repair, table) &&
      (level == Level::kEdge ||
       (level == Level::kExhaustion && !is_parameter(repair.operands[0].slot, table)));
  return shape;
}

}  // namespace heapwright
