#include "findings/program/c_reproducer.hpp"

#include <fmt/core.h>

#include "allocator/align.hpp"
#include "findings/finding/finding_text.hpp"
#include "findings/program/plan.hpp"
#include "runtime/system/region.hpp"
#include "support/installation.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// How much an allocator with caches may grow while the number of rounds doubles.
constexpr std::uint64_t kSlackForCaches = 8 * kMiB;

// The number on the last line of this kind.
std::uint64_t setting_of(Op op, const Sequence& calls, std::uint64_t otherwise) {
  for (const Call& call : calls) otherwise = call.op == op ? call.size : otherwise;
  return otherwise;
}

std::uint64_t heap_address_of(const ProgramPlan& plan) {
  const bool is_moved = plan.contract.ops.has(Op::kPlace);
  return plan.contract.heap_address +
         (is_moved ? displacement_for(plan.contract, setting_of(Op::kPlace, plan.calls, 0)) : 0);
}

std::string checker_condition(const ProgramPlan& plan) {
  const std::string& call = plan.linkage.checker_call;
  if (!plan.failure.in_checker) return "";
  if (!plan.failure.verdict) return fmt::format("({}, 1)", call);
  return fmt::format("{}{} != {}", plan.calls.empty() ? "" : "hw_call == 0 || ", call,
                     *plan.failure.verdict);
}

// The templates ask for the contract's terms by their names, and for the kind of the finding, the
// lines of its trace and the allocator's imports as is_KIND, has_KEYWORD and uses_SYMBOL.
TemplateValues named_facts(const ProgramPlan& plan) {
  TemplateValues facts{{fmt::format("is_{}", name_of(plan.failure.kind)), true}};
  for_each_term(plan.contract, [&](const char* name, const auto& term) {
    facts.emplace(name, static_cast<std::uint64_t>(term.value));
  });
  for (const Call& call : plan.calls)
    facts.emplace(fmt::format("has_{}", info(call.op).keyword), true);
  for (const std::string& symbol : plan.linkage.imports) facts.emplace("uses_" + symbol, true);
  return facts;
}

TemplateValues supply_values(const ProgramPlan& plan) {
  const Contract& contract = plan.contract;
  const Linkage& linkage = plan.linkage;
  // An unusual argument seldom needs an unusual system too, and the program is shorter without.
  const bool is_plain_edge = plan.failure.level == Level::kEdge && contract.is_unlimited &&
                             !plan.is_about_bounds && !plan.is_scheduled &&
                             std::ranges::none_of(plan.calls, sets_heap_up) &&
                             !contains(plan.calls, Op::kRepeat);
  // The sanitizer follows the real kernel best, so that is only replaced to refuse a request.
  const bool is_sanitized = is_latent(plan.failure.kind);
  const bool simulates = is_sanitized
                             ? contains(plan.calls, Op::kRefuse) || contains(plan.calls, Op::kLimit)
                             : !is_plain_edge && !contains(plan.calls, Op::kThreads);
  const bool has_kernel = simulates && (plan.maps || plan.has_sbrk);
  const bool has_bounds = plan.has_region || (simulates && plan.has_sbrk);
  return {{"pool", contract.has_pool()},
          {"several_pools", contract.pools > 1},
          {"memlib", plan.has_memlib},
          {"region", plan.has_region},
          {"refuses", has_kernel || !contract.has_pool()},
          {"kernel", has_kernel},
          {"maps", simulates && plan.maps},
          {"sbrk", simulates && plan.has_sbrk},
          {"services",
           is_sanitized ||
               (simulates && (contract.threaded || contract.replaces_malloc || plan.is_scheduled))},
          {"inside", has_bounds && plan.is_contiguous},
          {"inside_mappings", has_kernel && plan.maps && plan.is_about_bounds && !plan.is_opaque &&
                                  !contract.supply.malloc_is_heap},
          {"fence", has_bounds && plan.failure.kind == Kind::kOutOfBounds && !plan.is_opaque},
          {"trusts_hints", contract.supply.trusts_hints},
          {"malloc_is_heap", contract.supply.malloc_is_heap},
          {"guards_pieces", contract.supply.malloc_is_heap && plan.needs_sanitizer},
          {"perturbs",
           contract.supply.malloc_is_heap || (linkage.links_memlib && contract.has_memlib())},
          {"HEAP_ADDRESS", fmt::format("{:#x}", heap_address_of(plan))},
          {"HEAP_LIMIT",
           contract.is_unlimited ? "SIZE_MAX / 2" : fmt::format("{}ul", contract.heap_limit.value)},
          {"REGION_SIZE", plan.has_sbrk ? "hw_break" : "hw_size"},
          {"opaque", plan.is_opaque},
          {"DIRT", plan.has_sbrk ? 0 : setting_of(Op::kDirt, plan.calls, kDirt)},
          {"PROCESSORS", setting_of(Op::kProcessors, plan.calls, kUsualProcessors)},
          {"INCREMENT", contract.sbrk_takes_int ? "int" : "intptr_t"},
          {"REFUSAL", linkage.refuses_with_null ? "NULL" : "(void *)-1"},
          {"GROWER", linkage.grower},
          {"GROWTH", linkage.growth_type},
          {"TOO_MUCH", contract.supply.reserve + kPageSize}};
}

TemplateValues shape_values(const ProgramPlan& plan) {
  const Contract& contract = plan.contract;
  Blocks blocks = contract.shape.usual_blocks();
  for (const Call& call : plan.calls) {
    if (call.op == Op::kBlocks) blocks = contract.shape.blocks_for(call);
  }
  return {{"adapted", plan.is_adapted},
          {"upstream", plan.counts_upstream},
          {"cxx", contract.supply.simulates_new && plan.linkage.language == "C++"},
          {"can_memalign", contract.ops.has(Op::kMemalign)},
          {"can_reset", contract.ops.has(Op::kReset)},
          {"can_destroy", contract.ops.has(Op::kDestroy)},
          {"BLOCK_SIZE", blocks.size},
          {"BLOCK_COUNT", blocks.count}};
}

TemplateValues round_values(const ProgramPlan& plan) {
  const bool is_resident = plan.failure.sign == Sign::kResidentGrowth;
  const bool asks_kernel = is_resident || plan.is_opaque;
  const std::string& heap_size = plan.linkage.heap_size;
  // A leak that showed in a small heap is too slow to outgrow what a cache may hold.
  const std::uint64_t quarter = is_resident ? 0 : plan.finding.heap_bytes / 4;
  return {{"drains", plan.drains},
          {"reads_statm",
           asks_kernel && (contains(plan.calls, Op::kRepeat) || contains(plan.calls, Op::kLimit))},
          {"has_slack", plan.contract.keeps_caches || is_resident},
          {"DRIFT", kDrift},
          {"SLACK", quarter == 0 ? kSlackForCaches : std::min(quarter, kSlackForCaches)},
          {"MEASURE", asks_kernel         ? fmt::format("hw_memory({:d})", is_resident)
                      : heap_size.empty() ? "hw_size"
                                          : heap_size}};
}

TemplateValues call_values(const ProgramPlan& plan, bool has_usable_size) {
  const Contract& contract = plan.contract;
  const Linkage& linkage = plan.linkage;
  const Kind kind = plan.failure.kind;
  const auto is_renaming = [](const std::string& flag) {
    return flag.starts_with("-Dmain=") || flag.starts_with("-Dmalloc=");
  };
  const bool is_constrained = plan.failure.level > Level::kCore || contract.has_pool();
  // Under a schedule, the program sees a deadlock by itself.
  const bool hangs = kind == Kind::kHang || (kind == Kind::kDeadlock && !plan.is_scheduled);
  const std::string usable = contract.replaces_malloc ? "malloc_usable_size" : linkage.usable_size;
  const bool fills_usable_size =
      has_usable_size && plan.finding.options.use_usable_size && !plan.checks_added_bytes;
  return {{"schedule", plan.is_scheduled},
          {"instrumented", contains(plan.calls, Op::kPause) && !contract.replaces_malloc},
          {"new", plan.has_new},
          {"checks_memcpy", kind == Kind::kReallocData && !plan.failure.stack.empty()},
          {"renamed", !contract.replaces_malloc && std::ranges::any_of(linkage.flags, is_renaming)},
          {"DECLARATIONS",
           plan.includes_source ? linkage.declarations_if_included : linkage.declarations},
          {"BLOCKS", std::max<std::size_t>(slot_count(plan.calls), 1)},
          {"CHECKER", checker_condition(plan)},
          {"USABLE", fills_usable_size ? usable : ""},
          {"checks_added_bytes", plan.checks_added_bytes},
          {"checks_errno", plan.failure.sign == Sign::kErrno},
          {"PLACED_ARRAY", plan.places_array ? linkage.heap_array : ""},
          {"PREFIX", plan.prefix},
          {"LINKED_PREFIX", linkage.prefix},
          {"INIT", contract.pools > 1 ? "hw_start_pools()" : linkage.init_succeeds},
          {"INIT_MAY_FAIL", is_constrained && kind != Kind::kInitFailed},
          {"SECONDS", hangs ? 3 : 60},
          {"REAL_THREADS", setting_of(Op::kThreads, plan.calls, 0)},
          {"SETUP", statements(plan, 0, plan.first_call)},
          {"CALLS", statements(plan, plan.first_call, plan.calls.size())}};
}

}  // namespace

std::string c_reproducer(const Finding& finding, const Subject& subject, const fs::path& path) {
  const Contract& contract = subject.contract;
  ProgramPlan plan{finding, contract, subject.linkage};
  while (!contract.replaces_malloc && plan.first_call < plan.calls.size() &&
         sets_heap_up(plan.calls[plan.first_call]))
    ++plan.first_call;
  const std::uint64_t base =
      align_down(setting_of(Op::kBase, plan.calls, 0), contract.pool_alignment);
  const std::uint64_t end = base + finding.heap_bytes;
  const bool is_past_the_end = plan.failure.address >= heap_address_of(plan) + base;
  if (plan.failure.kind == Kind::kOutOfBounds && plan.is_contiguous && is_past_the_end)
    plan.shift = align_down(padding_to(end, kPageSize), contract.alignment);

  // The first to give a value decides it.
  TemplateValues values =
      is_latent(plan.failure.kind) ? sanitizer_values(plan, path) : TemplateValues{};
  const TemplateValues of_this_program{
      {"HEADLINE", printable(headline_of(finding.failure))},
      {"BUILD", printable(build_command(plan, path))},
      {"SHIFT", plan.shift},
      {"FENCE", is_past_the_end ? std::to_string(align_up(plan.shift + end, kPageSize)) : "-4096"}};
  for (TemplateValues more :
       {of_this_program, named_facts(plan), supply_values(plan), shape_values(plan),
        round_values(plan), call_values(plan, subject.has_usable_size), schedule_values(plan)})
    values.merge(more);
  if (const auto& rust = subject.linkage.rust) return rust_reproducer(plan, *rust, path, values);
  return fill_in(installed_data("templates") / "program.c.in", values);
}

}  // namespace heapwright
