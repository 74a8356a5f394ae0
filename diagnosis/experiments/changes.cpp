#include <algorithm>
#include <map>
#include <set>

#include "diagnosis/experiments/candidates.hpp"
#include "diagnosis/repairs/shape.hpp"

namespace heapwright {
namespace {

using Values = std::vector<Recording::Value>;

constexpr std::size_t kComparedValues = 64;
// What a tag, a link, an alignment or a smallest block may take.
constexpr std::array<std::uint64_t, 5> kSteps{1, 4, 8, 16, 32};
constexpr std::array<std::uint64_t, 5> kLeastSizes{1, 8, 16, 24, 32};

// A change to the address of a local variable mends no heap, and can overwrite the harness's
// frames. The run was recorded in a child of this process, and so on a copy of this stack.
bool lies_on_this_stack(std::uint64_t address) {
  constexpr std::uint64_t kStackBytes = 8 * kMiB;
  const auto here = reinterpret_cast<std::uint64_t>(__builtin_frame_address(0));
  return address - (here - kStackBytes) < 2 * kStackBytes;
}

class Changes {
 public:
  Changes(const SiteTable& table, const std::vector<Usage>& usage, const Recording& recording)
      : table_(table), usage_(usage) {
    for (auto value = recording.values.rbegin(); value != recording.values.rend(); ++value) {
      if (table.sites[value->site].is_pointer && lies_on_this_stack(value->value)) continue;
      Values& values = seen_[value->site];
      if (values.empty()) note_what_follows(value.base() - 1, recording.values);
      if (values.size() < kComparedValues) values.push_back(*value);
      const Site& site = table.sites[value->site];
      if ((site.kind == SiteKind::kAssignment || site.kind == SiteKind::kParameter) &&
          !is_a_temporary(site)) {
        variables_[site.function].insert(site.slot);
        last_values_.try_emplace(site.slot, value->value);
      }
    }
    for (const Recording::Access& access : recording.accesses) {
      if (!access.is_load && access.sort == kInHeap && access.size <= sizeof(std::uint64_t))
        written_.emplace(access.address, access.size);
    }
  }

  std::vector<Repair> run() {
    for (const auto& [site, values] : seen_) {
      if (table_.function_of(site).is_foreign) continue;
      site_ = site;
      effects_.clear();
      const std::size_t first = repairs_.size();
      add_for_value(table_.sites[site], values.front());
      if (const std::optional<SiteId> partner = partner_of(site)) add_in_pairs(first, *partner);
    }
    repairs_.insert(repairs_.end(), connectives_.begin(), connectives_.end());
    for (site_ = 0; site_ < table_.sites.size(); ++site_) {
      if (variables_.contains(table_.sites[site_].function) ||
          usage_[table_.sites[site_].function].address != 0)
        add_for_action(table_.sites[site_]);
    }
    return std::move(repairs_);
  }

 private:
  // The compiler's own variables have names such as ref.tmp, which no source could use.
  bool is_a_temporary(const Site& site) const {
    return site.name != kNone && table_.names[site.name].find('.') != std::string::npos;
  }

  // The site that a statement ends with, if that is a test.
  std::optional<SiteId> test_of(SiteRange statement) const {
    const Site& last = table_.sites[statement.end - 1];
    const bool is_test = last.kind == SiteKind::kComparison || last.bits == 1;
    return is_test ? std::optional(statement.end - 1) : std::nullopt;
  }

  // Without optimisation, each side of && and || is a statement that ends in a test. Only a run
  // tells which outcome of the first goes on to the second.
  void note_what_follows(Values::const_iterator first, const Values& all) {
    const SiteRange own = statement_at(first->site, table_);
    const Site& site = table_.sites[first->site];
    const TracedFunction& function = table_.function_of(first->site);
    if (test_of(own) != first->site || own.end == function.end_site || function.is_foreign) return;
    const SiteRange next = statement_at(own.end, table_);
    const std::optional<SiteId> second = test_of(next);
    if (!second || table_.sites[*second].line - site.line > 1) return;
    const auto after = std::find_if(first + 1, all.end(), [&](const Recording::Value& value) {
      return table_.sites[value.site].function == site.function;
    });
    const bool went_on = after != all.end() && next.begin <= after->site && after->site < next.end;
    const std::uint64_t goes_on = went_on ? first->value : first->value ^ 1;
    for (const std::uint64_t settled : {0U, 1U}) {
      connectives_.push_back({.site = first->site,
                              .edit = Edit::kConnective,
                              .operands = {{{goes_on}, {settled}}},
                              .partner = *second});
    }
  }

  // A header and its footer are written by two statements in a row, the second a copy of the first
  // with its mistake. This is the one site of the second that works out the same numbers.
  std::optional<SiteId> partner_of(SiteId id) const {
    const Site& site = table_.sites[id];
    const SiteRange own = statement_at(id, table_);
    if (site.is_pointer || own.end == table_.function_of(id).end_site) return std::nullopt;
    const SiteRange next = statement_at(own.end, table_);
    if (!writes(own, table_) || !writes(next, table_)) return std::nullopt;
    const auto is_alike = [&](SiteId other) {
      const Site& its = table_.sites[other];
      const auto values = seen_.find(other);
      return its.kind == site.kind && its.op == site.op && its.name == site.name &&
             values != seen_.end() &&
             std::ranges::equal(values->second, seen_.at(id), {}, &Recording::Value::value,
                                &Recording::Value::value);
    };
    std::vector<SiteId> alike;
    for (SiteId other = next.begin; other < next.end; ++other) {
      if (is_alike(other)) alike.push_back(other);
    }
    return alike.size() == 1 ? std::optional(alike.front()) : std::nullopt;
  }

  void add_in_pairs(std::size_t first, SiteId partner) {
    for (std::size_t index = first, end = repairs_.size(); index < end; ++index) {
      Repair pair = repairs_[index];
      pair.partner = partner;
      if (!pair.is_in_macro) repairs_.push_back(pair);
    }
  }

  // Of the repairs that do the same in this run only the first is kept, and none that does nothing.
  void add(Edit edit, Operator op, std::uint64_t constant = 0) {
    const Repair repair{site_, edit, op, {{{constant}}}};
    std::vector<std::uint64_t> effect;
    bool changes = false;
    for (const Recording::Value& seen : seen_[site_]) {
      effect.push_back(edited(repair, table_.sites[site_], seen, constant));
      changes = changes || effect.back() != seen.value;
    }
    // Two ways of mending one run may differ in others, so a few of each are tried.
    constexpr unsigned kAlike = 4;
    if (!changes || ++effects_[effect] > kAlike) return;
    const SiteId twin = table_.sites[site_].twin;
    // An operator in a macro cannot be another in just one of its uses.
    if (twin == kNone || edit != Edit::kOperator || op >= Operator::kLeft)
      repairs_.push_back(repair);
    if (twin != kNone && in_macros_.emplace(twin, edit, op, constant).second)
      repairs_.emplace_back(repair).is_in_macro = true;
  }

  void add_steps(Edit edit, Operator op, std::uint64_t from) {
    for (const std::uint64_t step : kSteps) {
      add(edit, op, from + step);
      add(edit, op, from - step);
    }
  }

  void add_constants(Edit edit, std::uint64_t constant) {
    for (const std::uint64_t other :
         {std::uint64_t{0}, std::uint64_t{1}, constant * 2, constant * 4, constant * 8,
          constant / 2, constant + 2, constant - 2, constant ^ 1, constant ^ 2, ~constant})
      add(edit, Operator::kRight, other);
    add_steps(edit, Operator::kRight, constant);
  }

  void add_operators(const Site& site) {
    using enum Operator;
    if (site.kind == SiteKind::kComparison) {
      const bool is_signed = site.op >= kSignedBelow;
      const std::array unsigned_ones{kBelow, kAtMost, kAbove, kAtLeast};
      const std::array signed_ones{kSignedBelow, kSignedAtMost, kSignedAbove, kSignedAtLeast};
      for (const Operator op : {kEqual, kUnequal}) add(Edit::kOperator, op);
      for (const Operator op : is_signed ? signed_ones : unsigned_ones) add(Edit::kOperator, op);
      for (const Operator op : is_signed ? unsigned_ones : signed_ones) add(Edit::kOperator, op);
      for (const std::uint64_t always : {0U, 1U})
        repairs_.push_back({site_, Edit::kConstant, kRight, {{{always}}}});
    } else if (site.kind == SiteKind::kOffset) {
      for (const Operator op : {kSubtract, kLeft}) add(Edit::kOperator, op);
    } else {
      for (const Operator op : {kAdd, kSubtract, kMultiply, kDivide, kOr, kAnd, kLeft, kRight,
                                kShiftLeft, kShiftRight, kRemainder})
        add(Edit::kOperator, op);
    }
  }

  void add_variables(const Site& site, Edit edit, Operator op) {
    for (const SiteId slot : variables_[site.function]) {
      const Site& variable = table_.sites[slot];
      if (slot != site.slot && variable.is_pointer == site.is_pointer &&
          (edit != Edit::kClamp || variable.kind != SiteKind::kParameter))
        repairs_.push_back({site_, edit, op, {{{0, slot}}}});
    }
  }

  // A value is often worked out from the wrong member of a block, or from one that is out of date.
  void add_members(const Site& site) {
    for (const SiteId slot : variables_[site.function]) {
      if (!table_.sites[slot].is_pointer || slot == site.slot) continue;
      const std::uint64_t base = last_values_[slot];
      for (auto word = written_.lower_bound({base - std::uint64_t{-kFarthestBefore}, 0});
           word != written_.end() && word->first <= base + kFarthestAfter; ++word) {
        if (word->second * 8 != site.bits) continue;
        const Operand member{word->first - base, slot, static_cast<std::uint8_t>(word->second)};
        repairs_.push_back({site_, Edit::kVariable, Operator::kRight, {member}});
      }
    }
  }

  void add_for_number(const Site& site) {
    add_steps(Edit::kAdjust, Operator::kAdd, 0);
    for (const std::uint64_t bit : {1U, 2U, 4U}) {
      add(Edit::kAdjust, Operator::kOr, bit);
      add(Edit::kAdjust, Operator::kAnd, ~bit);
    }
    for (const std::uint64_t low : {7U, 15U}) add(Edit::kAdjust, Operator::kAnd, ~low);
    for (const std::uint64_t least : kLeastSizes) add(Edit::kClamp, Operator::kMaximum, least);
    add_variables(site, Edit::kClamp, Operator::kMinimum);
    add_variables(site, Edit::kClamp, Operator::kMaximum);
    add_variables(site, Edit::kAdjust, Operator::kAdd);
    add_variables(site, Edit::kAdjust, Operator::kSubtract);
  }

  // An address is the last thing that an access works out.
  bool is_dereferenced(SiteId id) const {
    const Site& next = table_.sites[id + 1];
    return table_.sites[id].is_pointer && next.name == kNone &&
           (next.kind == SiteKind::kLoad || next.kind == SiteKind::kStore);
  }

  void add_for_value(const Site& site, const Recording::Value& last) {
    if (site.kind >= SiteKind::kArithmetic && site.kind <= SiteKind::kOffset) {
      add_operators(site);
      if (site.right_is_constant) add_constants(Edit::kRightOperand, last.right);
      if (site.left_is_constant && !site.is_pointer) add_constants(Edit::kLeftOperand, last.left);
      if (site.kind == SiteKind::kOffset && !site.right_is_constant)
        add_steps(Edit::kAdjust, Operator::kAdd, 0);
      return;
    }
    if (site.bits == 1 || (site.bits == 8 && last.value <= 1)) {
      if (site.kind == SiteKind::kParameter) return;
      if (!site.left_is_constant) add(Edit::kOperator, Operator::kEqual);  // to 0, which negates it
      for (const std::uint64_t always : {0U, 1U}) add(Edit::kConstant, Operator::kRight, always);
      return;
    }
    const bool is_read = site.kind == SiteKind::kRead || site.kind == SiteKind::kLoad ||
                         site.kind == SiteKind::kResult;
    if (is_read || site.left_is_constant) add_variables(site, Edit::kVariable, Operator::kRight);
    if (site.left_is_constant && !site.is_pointer)
      return add_constants(Edit::kConstant, last.value);
    if (site.kind == SiteKind::kRead && !site.is_pointer)
      return add_steps(Edit::kAdjust, Operator::kAdd, 0);
    // A block's address is often used where that of its header or its link is meant.
    if (is_read && is_dereferenced(site_)) return add_steps(Edit::kAdjust, Operator::kAdd, 0);
    if (is_read) return;
    if (site.kind == SiteKind::kAssignment && !is_parameter(site_, table_)) add_members(site);
    if (!site.is_pointer) return add_for_number(site);
    if (site.kind == SiteKind::kParameter) return;
    add(Edit::kConstant, Operator::kRight, 0);
    if (last.value != 0 && site.kind != SiteKind::kStore)
      add_steps(Edit::kAdjust, Operator::kAdd, 0);
  }

  void add_for_action(const Site& site) {
    if (table_.function_of(site_).is_foreign) return;
    const bool assigns = site.kind == SiteKind::kAssignment && site.slot != site_;
    if (assigns || site.is_write()) repairs_.push_back({site_, Edit::kSkip});
    if (site.kind == SiteKind::kStore) repairs_.push_back({site_, Edit::kSkip, Operator::kBelow});
    if (site.kind == SiteKind::kCopy) repairs_.push_back({site_, Edit::kCallee});
    if (site.kind != SiteKind::kCall || site.callee == kNone) return;
    if (usage_[site.callee].writes) repairs_.push_back({site_, Edit::kSkip});
    for (std::uint32_t other = 0; other < usage_.size(); ++other) {
      if (other != site.callee && other != site.function && is_like(other, site.callee))
        repairs_.push_back({.site = site_, .edit = Edit::kCallee, .function = other});
    }
  }

  // Whether one could be mistaken for the other, as std::min for std::max.
  bool is_like(std::uint32_t one, std::uint32_t other) const {
    const auto takes_the_same = [](const Usage::Parameter& mine, const Usage::Parameter& yours) {
      return mine.sorts == yours.sorts || (mine.sorts & yours.sorts) != 0;
    };
    const auto& parameters = usage_[one].parameters;
    return usage_[one].address != 0 && usage_[one].writes == usage_[other].writes &&
           table_.functions[one].signature == table_.functions[other].signature &&
           table_.functions[one].is_foreign == table_.functions[other].is_foreign &&
           std::equal(parameters.begin(), parameters.end(), usage_[other].parameters.begin(),
                      takes_the_same);
  }

  const SiteTable& table_;
  const std::vector<Usage>& usage_;
  std::map<SiteId, Values> seen_;  // the last first
  std::map<std::uint32_t, std::set<SiteId>> variables_;
  std::map<SiteId, std::uint64_t> last_values_;                // of those
  std::set<std::pair<std::uint64_t, std::uint64_t>> written_;  // words of the heap, with sizes
  SiteId site_ = 0;
  std::map<std::vector<std::uint64_t>, unsigned> effects_;
  std::set<std::tuple<SiteId, Edit, Operator, std::uint64_t>> in_macros_;
  std::vector<Repair> connectives_;
  std::vector<Repair> repairs_;
};

}  // namespace

std::vector<Repair> changes_for(const SiteTable& table, const std::vector<Usage>& usage,
                                const Recording& recording) {
  return Changes(table, usage, recording).run();
}

}  // namespace heapwright
