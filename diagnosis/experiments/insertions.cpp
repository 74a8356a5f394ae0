#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "checker/contract/level.hpp"
#include "diagnosis/experiments/candidates.hpp"

namespace heapwright {
namespace {

using Held = Recording::Held;

constexpr std::size_t kMostOfASort = 7;
constexpr std::size_t kMostArgumentLists = 64;
constexpr std::size_t kMostWords = 32;

// One slot for each value: a variable if one has it, or else a load, and the latest first.
std::vector<Held> distinct(const SiteTable& table, const std::vector<Held>& at_hand) {
  std::vector<Held> sorted(at_hand.rbegin(), at_hand.rend());
  std::stable_partition(sorted.begin(), sorted.end(),
                        [](const Held& held) { return held.bytes != 0; });
  std::stable_partition(sorted.begin(), sorted.end(),
                        [&](const Held& held) { return table.sites[held.slot].is_variable(); });
  std::vector<Held> kept;
  for (const Held& held : sorted) {
    const Site& site = table.sites[held.slot];
    const bool is_twin = std::ranges::count(kept, held.value, &Held::value) != 0;
    if ((site.is_variable() || !is_twin || (held.bytes != 0 && held.value == 0)) &&
        !(site.left_is_constant && !site.is_variable() && held.sort != kInStatics) &&
        std::cmp_less(std::ranges::count(kept, held.sort, &Held::sort), kMostOfASort))
      kept.push_back(held);
  }
  return kept;
}

class Insertions {
 public:
  Insertions(const SiteTable& table, const std::vector<Usage>& usage)
      : table_(table), usage_(usage) {}

  std::vector<Repair> run(const Recording& recording) {
    std::map<SiteId, std::vector<Held>> at_hand;
    for (auto statement = recording.statements.rbegin(); statement != recording.statements.rend();
         ++statement) {
      std::vector<Held>& all = at_hand[statement->site];
      for (const Held& held : distinct(table_, statement->at_hand)) {
        const auto is_same = [&](const Held& other) {
          return other.slot == held.slot && other.sort == held.sort &&
                 (other.value == 0) == (held.value == 0);
        };
        if (all.size() < 3 * kMostOfASort && std::ranges::none_of(all, is_same))
          all.push_back(held);
      }
    }
    // A missing call is only looked for among the functions that its file defines or calls.
    std::map<std::string, std::set<std::uint32_t>> known_to;
    for (const Site& site : table_.sites) {
      std::set<std::uint32_t>& known = known_to[table_.functions[site.function].file];
      known.insert(site.function);
      if (site.kind == SiteKind::kCall && site.callee != kNone) known.insert(site.callee);
    }
    for (const auto& [site, held] : at_hand) {
      const TracedFunction& owner = table_.function_of(site);
      if (table_.sites[site].can_return) add_guards(site, held);
      add_assignments(site, held);
      for (const std::uint32_t function : known_to[owner.file]) add_calls(site, function, held);
    }
    return std::move(repairs_);
  }

 private:
  // Adds early returns for NULL, size 0, the -1 of sbrk, or a size that no heap has.
  void add_guards(SiteId site, const std::vector<Held>& at_hand) {
    const char result = table_.function_of(site).signature.front();
    for (const Held& held : at_hand) {
      const Site& holder = table_.sites[held.slot];
      if (!holder.is_variable() && holder.kind != SiteKind::kResult &&
          holder.kind != SiteKind::kLoad)
        continue;
      const bool is_special = held.value == 0 || held.value == low_bits(UINT64_MAX, holder.bits);
      if (!is_special && (held.sort != kNumber || holder.is_pointer || held.value < kHugeSize))
        continue;
      const Operand limit{is_special ? held.value : kHugeSize};
      for (const std::uint64_t value : {std::uint64_t{0}, UINT64_MAX}) {
        if (value == 0 || result == 'i')
          repairs_.push_back({site,
                              Edit::kGuard,
                              is_special ? Operator::kEqual : Operator::kAtLeast,
                              {{{0, held.slot}, limit, {value}}}});
      }
    }
  }

  void add_assignments(SiteId site, const std::vector<Held>& at_hand) {
    std::set<std::pair<SiteId, SiteId>> added;
    for (const Held& variable : at_hand) {
      if (!table_.sites[variable.slot].is_variable() ||
          (variable.sort & (kInHeap | kNumber | kFlag)) == 0)
        continue;
      const bool is_pointer = table_.sites[variable.slot].is_pointer;
      for (const Held& held : at_hand) {
        if (held.slot == variable.slot || held.sort != (is_pointer ? kInHeap : kNumber) ||
            !added.emplace(variable.slot, held.slot).second)
          continue;
        for (const Operator op : {Operator::kRight, Operator::kAdd, Operator::kSubtract}) {
          if (op == Operator::kRight || !is_pointer)
            repairs_.push_back({.site = site,
                                .edit = Edit::kAssign,
                                .op = op,
                                .operands = {{{0, held.slot}}},
                                .other = variable.slot});
        }
      }
    }
  }

  static std::set<Operand> arguments_for(const Usage::Parameter& parameter,
                                         const std::vector<Held>& at_hand) {
    if (!parameter.varies && parameter.sorts == kInStatics) return {{parameter.value}};
    std::set<Operand> arguments;
    if (parameter.sorts == kFlag) arguments = {{0}, {1}, {parameter.value}};
    for (const Held& held : at_hand) {
      // The call that is missing may be the only one that would pass more than a constant.
      if (((held.sort & parameter.sorts) != 0 &&
           (held.sort != kFlag || parameter.sorts == kFlag)) ||
          (held.sort == kNumber && parameter.sorts == kFlag && !parameter.varies))
        arguments.insert({0, held.slot});
    }
    return arguments;
  }

  void add_calls(SiteId site, std::uint32_t function, const std::vector<Held>& at_hand) {
    const TracedFunction& callee = table_.functions[function];
    const Usage& usage = usage_[function];
    if (!usage.writes || callee.is_foreign || function == table_.sites[site].function ||
        callee.signature.size() > usage.parameters.size() + 1 ||
        callee.signature.find('?', 1) != std::string::npos)
      return;
    std::vector<Repair> calls{{.site = site, .edit = Edit::kCall, .function = function}};
    for (std::size_t index = 0; index + 1 < callee.signature.size(); ++index) {
      std::vector<Repair> longer;
      for (const Operand& argument : arguments_for(usage.parameters[index], at_hand)) {
        for (Repair call : calls) {
          call.operands[index] = argument;
          if (longer.size() < kMostArgumentLists) longer.push_back(call);
        }
      }
      calls = std::move(longer);
    }
    repairs_.insert(repairs_.end(), calls.begin(), calls.end());
    // Moving a call here mends two statements that are in the wrong order.
    for (SiteId other = table_.function_of(site).first_site;
         other < table_.function_of(site).end_site; ++other) {
      if (table_.sites[other].kind != SiteKind::kCall || table_.sites[other].callee != function ||
          table_.sites[other].line == table_.sites[site].line)
        continue;
      for (Repair call : calls) {
        call.edit = Edit::kHoist;
        call.other = other;
        repairs_.push_back(call);
      }
    }
  }

  const SiteTable& table_;
  const std::vector<Usage>& usage_;
  std::vector<Repair> repairs_;
};

// A word from its last write to the first load after that.
struct Word {
  std::size_t written = 0;  // the number of accesses up to and with the write
  std::size_t loaded = 0;
};

// The words that nobody wrote come first, and then the others from the last one backwards.
std::vector<Word> words_in(const std::vector<Recording::Access>& accesses) {
  std::map<std::uint64_t, Word> open;
  std::vector<Word> words;
  for (std::size_t index = 0; index < accesses.size(); ++index) {
    const Recording::Access& access = accesses[index];
    if (!access.is_load) {
      open.erase(open.lower_bound(access.address), open.lower_bound(access.address + access.size));
      open[access.address] = {index + 1, SIZE_MAX};
    } else if ((access.sort & (kInHeap | kInStatics)) != 0) {
      // A word may be right at one load and stale at the next.
      Word& word = open.try_emplace(access.address).first->second;
      words.push_back({word.written, index});
      word.written = index + 1;
    }
  }
  std::ranges::reverse(words);
  std::stable_partition(words.begin(), words.end(),
                        [](const Word& word) { return word.written == 0; });
  return words;
}

// As a statement would write it: `node->next` again, and not the value from one branch above.
std::optional<Operand> as_member(const Held& held, const std::vector<Held>& at_hand,
                                 const SiteTable& table) {
  if (held.bytes == 0) return std::nullopt;
  for (const Held& base : at_hand) {
    const std::uint64_t offset = held.address - base.value;
    if (base.sort == kInHeap && table.sites[base.slot].is_variable() && offset <= kFarthestAfter)
      return Operand{offset, base.slot, held.bytes};
  }
  return std::nullopt;
}

// The ways of getting at an address from what is at hand.
std::vector<std::array<Operand, 2>> paths_to(const Recording::Access& word,
                                             const std::vector<Held>& at_hand,
                                             const SiteTable& table) {
  if (word.sort == kInStatics) return {{{{word.address}, {}}}};
  std::vector<std::array<Operand, 2>> paths;
  const auto add = [&](const Held& base, std::uint64_t size, SiteId size_slot) {
    const std::uint64_t distance = word.address - base.value - size;
    const auto offset = static_cast<std::int64_t>(distance);
    if (offset < kFarthestBefore || offset > (size_slot == kNone ? kFarthestAfter : 0)) return;
    if (const std::optional<Operand> member = as_member(base, at_hand, table)) {
      paths.push_back({{*member, {distance, size_slot}}});
    } else {
      paths.push_back({{{distance, base.slot}, {0, size_slot}}});
    }
  };
  for (const Held& base : at_hand) {
    if (base.sort != kInHeap) continue;
    add(base, 0, kNone);
    for (const Held& size : at_hand) {
      if (size.sort == kNumber) add(base, size.value, size.slot);
    }
  }
  return paths;
}

// Whether the load is of a whole static variable, which only one statement writes.
bool has_one_store(SiteId load, const SiteTable& table) {
  const std::uint32_t name = table.sites[load].name;
  const auto writes_it = [&](const Site& site) { return site.is_write() && site.name == name; };
  return name != kNone && std::ranges::count_if(table.sites, writes_it) == 1;
}

struct Content {
  Operator op;
  Operand operand;
  std::uint64_t value;
};

std::vector<Content> contents_for(const Recording::Access& word, const std::vector<Held>& at_hand,
                                  const SiteTable& table) {
  std::vector<Content> contents;
  const auto add = [&](Operator op, Operand operand, std::uint64_t held = 0) {
    const std::uint64_t value =
        evaluate(op, word.value, held + operand.constant, static_cast<unsigned>(8 * word.size));
    if (value != word.value) contents.push_back({op, operand, value});
  };
  for (const std::uint64_t constant : {0U, 1U, 3U}) add(Operator::kRight, {constant});
  for (const std::uint64_t bit : {1U, 2U, 4U}) {
    add(Operator::kOr, {bit});
    add(Operator::kAnd, {~bit});
  }
  for (const Held& held : at_hand) {
    if (const std::optional<Operand> member = as_member(held, at_hand, table)) {
      if (held.value != word.value) contents.push_back({Operator::kRight, *member, held.value});
    } else if ((held.sort & (kInHeap | kNumber)) != 0 ||
               (held.value == 0 && table.sites[held.slot].is_pointer &&
                table.sites[held.slot].is_variable())) {
      add(Operator::kRight, {0, held.slot}, held.value);
    }
    if (held.sort != kNumber || held.value % 4 != 0) continue;
    for (const std::uint64_t flags : {1U, 2U, 3U})
      add(Operator::kRight, {flags, held.slot}, held.value);
  }
  return contents;
}

}  // namespace

std::vector<Repair> insertions_for(const SiteTable& table, const std::vector<Usage>& usage,
                                   const Recording& recording) {
  return Insertions(table, usage).run(recording);
}

std::vector<MissingStores> missing_stores_for(const SiteTable& table, const Recording& recording) {
  std::vector<std::vector<Held>> at_hand;
  at_hand.reserve(recording.statements.size());
  for (const Recording::Statement& statement : recording.statements)
    at_hand.push_back(distinct(table, statement.at_hand));
  std::vector<MissingStores> groups;
  std::map<std::uint64_t, unsigned> addresses;
  std::set<std::uint64_t> variables;
  for (const Recording::Access& access : recording.accesses) {
    if (!access.is_load && access.sort == kInStatics) variables.insert(access.address);
  }
  for (const Word& word : words_in(recording.accesses)) {
    constexpr unsigned kLoadsOfAWord = 6;
    const Recording::Access& load = recording.accesses[word.loaded];
    // A static that is not 0, and that the code sets once or never, is a setting.
    if (load.sort == kInStatics && load.value != 0 &&
        (!variables.contains(load.address) || has_one_store(load.site, table)))
      continue;
    if ((addresses.size() == kMostWords && !addresses.contains(load.address)) ||
        ++addresses[load.address] > kLoadsOfAWord)
      continue;
    std::map<std::uint64_t, std::vector<Repair>> by_value;
    for (std::size_t index = 0; index < at_hand.size(); ++index) {
      const Recording::Statement& statement = recording.statements[index];
      if (statement.accesses_before < word.written || statement.accesses_before > word.loaded)
        continue;
      const auto paths = paths_to(load, at_hand[index], table);
      if (paths.empty()) continue;
      const std::vector<Content> contents = contents_for(load, at_hand[index], table);
      for (const auto& [base, offset] : paths) {
        for (const Content& content : contents)
          by_value[content.value].push_back({.site = statement.site,
                                             .edit = Edit::kStore,
                                             .op = content.op,
                                             .operands = {base, offset, content.operand},
                                             .bytes = static_cast<std::uint8_t>(load.size)});
      }
    }
    for (auto& [value, stores] : by_value)
      groups.push_back(
          {{.edit = Edit::kPatch, .operands = {{{word.loaded}, {value}}}}, std::move(stores)});
  }
  return groups;
}

}  // namespace heapwright
