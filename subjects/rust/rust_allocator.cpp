#include "subjects/rust/rust_allocator.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "subjects/rust/conversions.hpp"
#include "subjects/subject/several_allocators.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using RustCalls = std::map<Job, RustCall>;

std::optional<Job> job_named(const std::string& name) {
  if (has_word(name, {"realloc", "reallocate"})) return Job::kRealloc;
  if (has_word(name, {"dealloc", "deallocate", "free", "release"})) return Job::kFree;
  if (has_word(name, {"calloc", "zalloc"})) return Job::kCalloc;
  if (!has_word(name, {"alloc", "allocate", "malloc", "memalign"})) return std::nullopt;
  return has_word(name, {"zeroed", "zero"}) ? Job::kCalloc : Job::kMalloc;
}

bool is_rust_alignment(const RustParameter& parameter) {
  return parameter.type.name == "usize" && has_part(parameter.name, {"align"});
}

bool tells_a_size(const RustParameter& parameter) {
  return parameter.type.name == "Layout" ||
         (parameter.type.name == "usize" && !is_rust_alignment(parameter));
}

// Of the sizes that a realloc is told, the last is the new one, unless their names say otherwise.
const RustParameter* new_size_in(const RustFunction& function) {
  const RustParameter* found = nullptr;
  for (const RustParameter& parameter : function.parameters) {
    if (tells_a_size(parameter) && !has_word(parameter.name, {"old"})) found = &parameter;
  }
  return found;
}

// Nothing if the function has another shape than the job needs.
std::optional<RustCall> call_for(Job job, const RustFunction& function) {
  if (!function.receiver || function.receiver->arguments.empty()) return std::nullopt;
  const RustParameter* const new_size = job == Job::kRealloc ? new_size_in(function) : nullptr;
  Words arguments;
  Words shown;
  int blocks = 0;
  for (const RustParameter& parameter : function.parameters) {
    const bool is_layout = parameter.type.name == "Layout";
    if (const std::optional<std::string> block = pointer_as(parameter.type, "block")) {
      arguments.push_back(*block);
      shown.emplace_back("$block");
      ++blocks;
    } else if (is_rust_alignment(parameter)) {
      arguments.emplace_back("layout.align()");
      shown.emplace_back("$alignment");
    } else if (tells_a_size(parameter)) {
      if (&parameter == new_size) {
        arguments.emplace_back(is_layout ? "Layout::from_size_align_unchecked(size, layout.align())"
                                         : "size");
      } else {
        arguments.emplace_back(is_layout ? "layout" : "layout.size()");
      }
      const std::string size = (job == Job::kFree || job == Job::kRealloc) && &parameter != new_size
                                   ? "$old_size"
                                   : "$size";
      shown.push_back(is_layout ? fmt::format("Layout({}, $alignment)", size) : size);
    } else {
      return std::nullopt;
    }
  }
  const auto sizes = std::ranges::count_if(function.parameters, tells_a_size);
  const std::string call = method_call(function, "(*heap)", arguments);
  const std::string spelling = fmt::format("{}({})", function.name, fmt::join(shown, ", "));
  if (job == Job::kFree)
    return blocks == 1 && sizes <= 1 ? std::optional(RustCall{function, call, spelling})
                                     : std::nullopt;
  const std::optional<std::string> result = block_from(function.result, call);
  const bool fits =
      job == Job::kRealloc ? blocks == 1 && new_size != nullptr : blocks == 0 && sizes == 1;
  return result && fits ? std::optional(RustCall{function, *result, spelling}) : std::nullopt;
}

bool is_told_alignment(const RustFunction& function) {
  return std::ranges::any_of(function.parameters, [](const RustParameter& parameter) {
    return parameter.type.name == "Layout" || is_rust_alignment(parameter);
  });
}

// The Allocator trait, and its likes, resize with two functions.
std::optional<RustCall> grow_or_shrink(const std::vector<RustFunction>& functions) {
  const auto call_of = [&](const char* name) {
    const auto found = std::ranges::find(functions, name, &RustFunction::name);
    return found != functions.end() ? call_for(Job::kRealloc, *found) : std::nullopt;
  };
  const std::optional<RustCall> grow = call_of("grow");
  const std::optional<RustCall> shrink = call_of("shrink");
  if (!grow || !shrink) return std::nullopt;
  return RustCall{
      grow->function,
      fmt::format("if size >= layout.size() {{ {} }} else {{ {} }}", grow->text, shrink->text),
      "grow_or_" + shrink->spelling};
}

// Empty unless these functions can both allocate and free.
RustCalls calls_among(std::vector<RustFunction> functions, const Settings& settings) {
  std::ranges::stable_sort(functions, {}, [](const RustFunction& function) {
    return std::pair(!is_told_alignment(function), function.name.size());
  });
  RustCalls calls;
  for (const Job job : {Job::kMalloc, Job::kFree, Job::kCalloc, Job::kRealloc}) {
    const std::optional<std::string> stated = settings.text(name_of(job));
    for (const RustFunction& function : functions) {
      if (stated ? function.name != *stated : job_named(function.name) != job) continue;
      if (const std::optional<RustCall> call = call_for(job, function))
        calls.try_emplace(job, *call);
    }
    if (const auto both =
            job == Job::kRealloc && !stated ? grow_or_shrink(functions) : std::nullopt)
      calls.try_emplace(job, *both);
    const bool is_needed = job == Job::kMalloc || job == Job::kFree || !stated.value_or("").empty();
    if (is_needed && !calls.contains(job)) return {};
  }
  // A realloc or a calloc that is not told the alignment cannot be held to the one that was asked.
  const bool is_aligned = is_told_alignment(calls.at(Job::kMalloc).function);
  std::erase_if(calls, [&](const auto& entry) {
    return entry.first != Job::kFree && is_aligned && !is_told_alignment(entry.second.function);
  });
  return calls;
}

// The functions of one trait belong together, as do the inherent ones.
RustCalls calls_on(const CrateApi& api, const RustType& type, const Settings& settings) {
  const std::vector<RustFunction> all = functions_on(api, type);
  Words traits{kGlobalAllocTrait, ""};
  for (const RustFunction& function : all) traits.push_back(function.trait);
  for (const std::string& trait : traits) {
    std::vector<RustFunction> functions = all;
    std::erase_if(functions, [&](const RustFunction& function) { return function.trait != trait; });
    if (RustCalls calls = calls_among(functions, settings); !calls.empty()) return calls;
  }
  return {};
}

// The setting `init` is the name of a function, or an expression with $pool and $length.
std::optional<Construction> start_of(const CrateApi& api, const RustType& type,
                                     const Settings& settings) {
  std::string stated = settings.text("init").value_or("");
  if (std::ranges::all_of(stated, is_name_character)) return construction_of(api, type, stated);
  const bool takes_pool = stated.find("$pool") != std::string::npos;
  for (const char* variable : {"$pool", "$length"}) {
    for (std::size_t at = 0; (at = stated.find(variable)) != std::string::npos;)
      stated.erase(at, 1);
  }
  return Construction{stated, "", takes_pool};
}

void add_parts(const CrateApi& api, const RustType& type, std::set<std::string>& ids) {
  for (const RustType& argument : type.arguments) add_parts(api, argument, ids);
  const RustItem* item = api.item_of(type);
  if (item == nullptr || !ids.insert(item->id).second) return;
  for (const RustType& field : item->fields) add_parts(api, field, ids);
}

struct RustCandidate {
  const RustItem* item;
  std::set<std::string> parts{};  // the allocators that it is made of, itself among them
  std::vector<RustAllocator> ways{};

  // What programs use as their allocator comes first, and then what can be given any pool.
  auto rank() const {
    const RustAllocator& best = ways.front();
    return std::tuple(best.calls.at(Job::kMalloc).function.trait != kGlobalAllocTrait,
                      !best.start.takes_pool, std::ranges::count(item->path, ':'),
                      item->path.size(), item->path);
  }
};

std::vector<RustAllocator> ways_to_run(const CrateApi& api, const RustType& type,
                                       const Settings& settings) {
  std::vector<RustAllocator> ways;
  for (const RustType& instance : instances_of(api, type)) {
    const RustCalls calls = calls_on(api, instance, settings);
    const std::optional<Construction> start = start_of(api, instance, settings);
    if (calls.empty() || !start) continue;
    const RustFunction& allocate = calls.at(Job::kMalloc).function;
    ways.push_back(
        {api.text_of(instance), *start, calls, is_told_alignment(allocate), allocate.is_unsafe});
  }
  std::ranges::stable_sort(ways, {},
                           [](const RustAllocator& way) { return !way.start.takes_pool; });
  return ways;
}

[[noreturn]] void explain_why_not(const CrateApi& api, const RustItem& item, const RustType& type) {
  if (!instances_of(api, type).empty())
    throw InputError(
        fmt::format("it is not clear how to make a {0}; say so with --set 'init=EXPRESSION', in "
                    "which $pool is a *mut u8 and $length a usize, as in {0}::new($pool, $length)",
                    item.name));
  Words names;
  for (const GenericParameter& parameter : item.generics) names.push_back(parameter.name);
  throw InputError(fmt::format(
      "no example shows the generic arguments of {0}; give them with --allocator-type '{0}<{1}>'",
      item.name, fmt::join(names, ", ")));
}

// Every public type that has the methods of an allocator, whether or not it can be made.
std::vector<RustCandidate> candidates_in(const CrateApi& api, const Settings& settings) {
  std::vector<RustCandidate> candidates;
  std::set<std::string> allocators;
  for (const auto& [id, item] : api.items) {
    if (calls_on(api, {item.name, {}, id}, settings).empty()) continue;
    allocators.insert(id);
    if (!item.path.empty()) candidates.push_back({&item});
  }
  for (RustCandidate& candidate : candidates) {
    add_parts(api, {candidate.item->name, {}, candidate.item->id}, candidate.parts);
    std::erase_if(candidate.parts, [&](const std::string& id) { return !allocators.contains(id); });
  }
  std::ranges::sort(candidates, {}, [](const RustCandidate& each) { return each.item->name; });
  return candidates;
}

Words names_of(const std::vector<RustCandidate>& candidates) {
  Words names;
  for (const RustCandidate& candidate : candidates) names.push_back(candidate.item->name);
  return names;
}

std::vector<RustAllocator> ways_to_run_wanted(const CrateApi& api, const std::string& wanted,
                                              const std::vector<RustCandidate>& candidates,
                                              const Settings& settings) {
  std::string_view rest = wanted;
  const RustType type = api.resolved(take_rust_type(rest).value_or(RustType{}));
  const RustItem* item = api.item_of(type);
  if (!rest.empty() || std::ranges::count(candidates, item, &RustCandidate::item) == 0 ||
      item == nullptr)
    throw InputError(fmt::format("it has no allocator {}, but {}", wanted,
                                 fmt::join(names_of(candidates), ", ")));
  if (type.arguments.size() > item->generics.size())
    throw InputError(
        fmt::format("{} takes {}", item->name, counted(item->generics.size(), "generic argument")));
  std::vector<RustAllocator> ways = ways_to_run(api, type, settings);
  if (ways.empty()) explain_why_not(api, *item, type);
  return ways;
}

}  // namespace

std::string RustAllocator::source(const std::string& crate) const {
  std::string text = fmt::format(
      "use core::{{alloc::Layout, ptr::{{null_mut, NonNull}}}};\n{}\ntype Tested = {};\n\n"
      "unsafe fn start(heap: *mut Tested, pool: *mut u8, length: usize) -> Option<()> {{\n"
      "    heap.write({});\n{}    Some(())\n}}\n",
      start.names.empty() ? fmt::format("use {}::*;\n", crate) : "", type, start.value,
      start.handover.empty() ? "" : fmt::format("    {};\n", start.handover));
  static const std::map<Job, const char*> kSignatures{
      {Job::kMalloc, "allocate(heap: *mut Tested, layout: Layout) -> *mut u8"},
      {Job::kCalloc, "allocate_zeroed(heap: *mut Tested, layout: Layout) -> *mut u8"},
      {Job::kFree, "deallocate(heap: *mut Tested, block: *mut u8, layout: Layout)"},
      {Job::kRealloc,
       "reallocate(heap: *mut Tested, block: *mut u8, layout: Layout, size: usize) -> *mut u8"}};
  for (const auto& [job, call] : calls)
    text += fmt::format("unsafe fn {} {{\n    {}{}\n}}\n", kSignatures.at(job), call.text,
                        job == Job::kFree ? ";" : "");
  return text;
}

std::string RustAllocator::summary() const {
  Words names = start.names;
  for (const auto& [job, call] : calls) names.push_back(call.function.name);
  return fmt::format("{}", fmt::join(names, ", "));
}

std::vector<RustAllocator> find_rust_allocators(const CrateApi& api, const std::string& wanted,
                                                const Settings& settings) {
  std::vector<RustCandidate> candidates = candidates_in(api, settings);
  if (candidates.empty())
    throw InputError(
        "it has no public type that implements GlobalAlloc, or has methods to allocate and to "
        "free; name those with --set malloc=NAME --set free=NAME, or try other --features");
  if (!wanted.empty()) return ways_to_run_wanted(api, wanted, candidates, settings);

  const Words all = names_of(candidates);
  const RustItem& first = *candidates.front().item;
  for (RustCandidate& each : candidates)
    each.ways = ways_to_run(api, {each.item->name, {}, each.item->id}, settings);
  std::erase_if(candidates, [](const RustCandidate& each) { return each.ways.empty(); });
  if (candidates.empty()) explain_why_not(api, first, {first.name, {}, first.id});
  std::ranges::sort(candidates, {}, &RustCandidate::rank);
  // A heap and the locks round it are one allocator.
  const std::set<std::string>& parts = candidates.front().parts;
  std::vector<RustAllocator> ways;
  for (const RustCandidate& each : candidates) {
    if (std::ranges::find_first_of(each.parts, parts) == each.parts.end())
      throw SeveralAllocators(api.name, names_of(candidates));
    for (RustAllocator way : each.ways) {
      std::ranges::remove_copy(all, std::back_inserter(way.relatives), each.item->name);
      ways.push_back(std::move(way));
    }
  }
  return ways;
}

}  // namespace heapwright
