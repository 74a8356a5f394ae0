#include "diagnosis/repairs/shape.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <span>

namespace heapwright {
namespace {

// A number that the function has worked out or read is 0 through damage, more often than not.
bool guards_own_zero(const Repair& guard, const SiteTable& table) {
  const SiteId slot = guard.operands[0].slot;
  return guard.operands[1].constant == 0 && !table.sites[slot].is_pointer &&
         !is_parameter(slot, table);
}

bool is_ordering(Operator op) { return op >= Operator::kBelow && op <= Operator::kSignedAtLeast; }

bool are_confusable(Operator one, Operator other) {
  using enum Operator;
  if (is_ordering(one) && is_ordering(other)) return symbol_of(one) != symbol_of(other);
  constexpr std::array<std::pair<Operator, Operator>, 7> kPairs{{{kAdd, kSubtract},
                                                                 {kAdd, kMultiply},
                                                                 {kMultiply, kDivide},
                                                                 {kDivide, kRemainder},
                                                                 {kAnd, kOr},
                                                                 {kShiftLeft, kShiftRight},
                                                                 {kEqual, kUnequal}}};
  return std::ranges::count(kPairs, std::pair(std::min(one, other), std::max(one, other))) != 0;
}

// Whether only this read takes what the assignment before it has left in the variable.
bool is_only_reader(SiteId read, const SiteTable& table) {
  const TracedFunction& function = table.function_of(read);
  const auto is_use = [&](const Site& site) {
    return site.is_variable() && site.slot == table.sites[read].slot;
  };
  const std::span sites(table.sites.data() + function.first_site,
                        table.sites.data() + function.end_site);
  const auto own = sites.begin() + (read - function.first_site);
  const auto before = std::find_if(std::reverse_iterator(own), sites.rend(), is_use);
  return table.sites[read].kind == SiteKind::kRead && before != sites.rend() &&
         before->kind == SiteKind::kAssignment && std::none_of(own + 1, sites.end(), is_use);
}

// Whether the repair takes a parameter or a variable that the function has and never reads.
bool takes_ignored_value(const Repair& repair, const SiteTable& table) {
  const SiteId slot = repair.operands[0].slot;
  if (slot == kNone || table.sites[slot].name == kNone) return false;
  const TracedFunction& function = table.function_of(slot);
  return std::none_of(table.sites.begin() + function.first_site,
                      table.sites.begin() + function.end_site, [&](const Site& site) {
                        return site.kind == SiteKind::kRead && site.name == table.sites[slot].name;
                      });
}

Shape shape_of_change(const Repair& repair, const SiteTable& table, Level level) {
  Shape shape;
  const Site& site = table.sites[repair.site];
  const bool swaps = repair.edit == Edit::kOperator && site.kind <= SiteKind::kOffset &&
                     repair.op < Operator::kLeft;
  const bool is_far_fetched = swaps && !are_confusable(site.op, repair.op);
  const bool discards = repair.edit == Edit::kVariable && is_only_reader(repair.site, table);
  const bool is_connective = repair.edit == Edit::kConnective;
  shape.undoes_a_slip = is_connective || (repair.edit == Edit::kOperator && !is_far_fetched) ||
                        takes_ignored_value(repair, table);
  shape.is_unnatural = is_parameter(repair.site, table) || is_far_fetched || discards;
  shape.guards_an_unusual_case =
      repair.skips_only_null() || (level > Level::kCore && is_connective) ||
      (level > Level::kCore && repair.edit == Edit::kRightOperand &&
       site.kind == SiteKind::kComparison && repair.operands[0].constant == UINT64_MAX);
  return shape;
}

}  // namespace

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

SiteRange statement_at(SiteId site, const SiteTable& table) {
  const TracedFunction& function = table.function_of(site);
  const auto is_statement = [&](SiteId id) { return table.sites[id].kind == SiteKind::kStatement; };
  SiteRange range{site, site + 1};
  while (range.begin > function.first_site && !is_statement(range.begin)) --range.begin;
  while (range.end < function.end_site && !is_statement(range.end)) ++range.end;
  return range;
}

bool writes(SiteRange sites, const SiteTable& table) {
  for (SiteId site = sites.begin; site < sites.end; ++site) {
    const bool is_procedure =
        table.sites[site].kind == SiteKind::kCall &&
        (site + 1 == sites.end || table.sites[site + 1].kind != SiteKind::kResult);
    if (is_procedure || table.sites[site].is_write()) return true;
  }
  return false;
}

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
    const auto has_write = [&](std::uint32_t callee) {
      return std::ranges::any_of(sites_of(callee), &Site::is_write);
    };
    const bool does_no_more =
        table.functions[function].signature.starts_with('v') &&
        std::ranges::none_of(functions_reached_from(function, table), has_write);
    for (const Site& site : sites_of(function)) {
      result[static_cast<std::size_t>(&site - table.sites.data())] =
          does_no_more || lines.contains(site.line);
    }
  }
  return result;
}

Shape shape_of(const Repair& repair, const SiteTable& table, Level level) {
  if (!repair.inserts()) return shape_of_change(repair, table, level);
  Shape shape;
  const Site& site = table.sites[repair.site];
  const TracedFunction& function = table.function_of(repair.site);
  const SiteRange before = statement_at(repair.site - 1, table);
  const SiteRange after = statement_at(repair.site, table);
  const bool is_to_static = repair.edit == Edit::kStore && repair.operands[0].slot == kNone;
  const bool follows_its_kind =
      repair.edit == Edit::kStore &&
      std::any_of(table.sites.begin() + before.begin, table.sites.begin() + repair.site,
                  [&](const Site& earlier) {
                    return earlier.kind == SiteKind::kStore &&
                           (earlier.name != kNone) == is_to_static;
                  });
  for (const bool is_alike : {writes(before, table), follows_its_kind, writes(after, table)})
    shape.likeness += is_alike ? 1 : 0;
  const bool recurses = repair.edit == Edit::kCall &&
                        functions_reached_from(repair.function, table).contains(site.function);
  // What is forgotten in static data is a head, a rover or a reset.
  const Operand& content = repair.operands[2];
  const bool is_link =
      content.slot == kNone ? content.constant == 0 : table.sites[content.slot].is_pointer;
  const bool makes_a_search_write = (repair.edit == Edit::kCall || repair.edit == Edit::kHoist ||
                                     (repair.edit == Edit::kStore && !is_to_static)) &&
                                    function.signature.starts_with('p') &&
                                    !writes({function.first_site, function.end_site}, table) &&
                                    functions_reached_from(site.function, table).size() == 1;
  const bool lengthens_an_accessor =
      function.is_accessor &&
      std::count_if(table.sites.begin() + function.first_site,
                    table.sites.begin() + function.end_site, std::mem_fn(&Site::is_write)) <= 1;
  shape.is_unnatural =
      lengthens_an_accessor || recurses || makes_a_search_write || (is_to_static && !is_link);
  // The function that asks for memory has to test for a refusal, and not each one that is passed
  // the NULL.
  shape.guards_an_unusual_case =
      repair.edit == Edit::kGuard && !guards_own_zero(repair, table) &&
      (level == Level::kEdge ||
       (level == Level::kExhaustion && !is_parameter(repair.operands[0].slot, table)));
  return shape;
}

}  // namespace heapwright
