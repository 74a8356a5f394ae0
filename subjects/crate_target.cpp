// A Rust crate: rustdoc tells what it has, and an adapter in Rust calls that.
#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "subjects/guesses/guesses.hpp"
#include "subjects/load_target.hpp"
#include "subjects/rust/cargo.hpp"
#include "subjects/rust/rust_allocator.hpp"
#include "subjects/shape_terms.hpp"
#include "subjects/source_build.hpp"
#include "subjects/stated_contract.hpp"
#include "subjects/subject/several_allocators.hpp"
#include "subjects/subject/worker_client.hpp"
#include "subjects/trial.hpp"
#include "subjects/wanted_type.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLongestCratePool = 64 * kMiB;
constexpr std::uint64_t kShortestCratePool = 16 * kKiB;
constexpr std::uint64_t kCrateHeapLimit = kGiB;
// Each one that the compiler turns down costs about a second.
constexpr std::size_t kMostWaysToRun = 6;

Settings settings_of_crate(const TargetOptions& options) {
  if (!options.sources.empty() || !options.include_folders.empty() || !options.defines.empty() ||
      !options.dialect.empty() || options.pointer_bits || !options.prefix.empty())
    throw InputError(
        "it is Rust, so more sources, -I, -D, --dialect, --pointer-bits and --prefix do not apply; "
        "it takes --features");
  const fs::path target = options.name;
  return settings_for(options, {fs::is_directory(target) ? target : target.parent_path()});
}

// As cargo takes them: separated by commas or spaces.
Words features_in(Words lists) {
  Words features;
  for (std::string& list : lists) {
    std::ranges::replace(list, ',', ' ');
    for (const std::string_view feature : split_words(list)) features.emplace_back(feature);
  }
  return features;
}

// An allocator that is handed no pool asks the system, or else lives on its own data.
void choose_supply(const RustAllocator& allocator, const std::set<std::string>& imports,
                   Contract& contract) {
  const bool takes_malloc = imports_any(imports, {"malloc", "calloc", "posix_memalign"}) ||
                            std::ranges::any_of(imports, [](const std::string& symbol) {
                              return symbol.ends_with("__rust_alloc");
                            });
  contract.supply.simulates_new = takes_malloc;
  if (allocator.start.takes_pool) {
    contract.supplier.guess(Supplier::kCaller);
    contract.heap_limit.guess(kLongestCratePool);
    contract.min_pool.guess(kShortestCratePool);
    return;
  }
  contract.supplier.guess(Supplier::kSystem);
  contract.heap_limit.guess(kCrateHeapLimit);
  contract.single_init.settle(true, Basis::kStandard);
  Supply& supply = contract.supply;
  supply.has_break = imports_any(imports, {"sbrk", "brk"});
  supply.maps = supply.trusts_hints = imports_any(imports, {"mmap", "syscall"});
  supply.malloc_is_heap = takes_malloc && !supply.maps && !supply.has_break;
  supply.serves_constructors = true;
}

// One that grants a block without asking for memory has its heap in its own static data.
void move_onto_own_data_if_due(Subject& subject) {
  if (subject.contract.has_pool()) return;
  const Outcome outcome = outcome_of_one_request(subject);
  const bool has_a_block =
      outcome.failure ? outcome.failure->kind == Kind::kOutsideHeap : outcome.granted > 0;
  if (!has_a_block || outcome.heap_bytes != 0) return;
  subject.contract.supply = {.maps = true, .serves_constructors = true};
  subject.contract.is_unlimited.guess(true);
  describe(subject);
}

// A pool that is far longer than the largest block is cut into pieces at each start, which would
// take most of the search's time.
void shorten_pool_if_due(Subject& subject) {
  constexpr std::uint64_t kLargestBlocksInAPool = 32;
  Contract& contract = subject.contract;
  if (!contract.has_pool() || contract.max_request >= contract.heap_limit / kLargestBlocksInAPool)
    return;
  contract.heap_limit.guess(std::max({std::bit_ceil(kLargestBlocksInAPool * contract.max_request),
                                      kMiB, contract.min_pool.value}));
}

void spell_calls(const RustAllocator& allocator, Spellings& spellings) {
  static const std::multimap<Job, Op> kOpsOfJobs{{Job::kMalloc, Op::kMalloc},
                                                 {Job::kMalloc, Op::kMemalign},
                                                 {Job::kCalloc, Op::kCalloc},
                                                 {Job::kFree, Op::kFree},
                                                 {Job::kRealloc, Op::kRealloc}};
  for (const auto& [job, op] : kOpsOfJobs) {
    if (allocator.calls.contains(job)) spellings.set(op, allocator.calls.at(job).spelling);
  }
}

// What the contract of GlobalAlloc asks of its callers holds for all that have its shape.
void choose_terms(const RustAllocator& allocator, const Settings& settings, Subject& subject) {
  Contract& contract = subject.contract;
  ShapeTerms& shape = contract.shape;
  contract.alignment.guess(sizeof(void*));
  if (allocator.takes_alignment) contract.alignment.settle(1, Basis::kStandard);
  for (Term<bool>* term : {&shape.malloc_takes_alignment, &shape.free_takes_alignment,
                           &shape.realloc_keeps_alignment, &shape.no_bad_alignment})
    term->settle(allocator.takes_alignment, Basis::kStandard);
  spell_calls(allocator, shape.spellings);
  contract.no_null_block.settle(true, Basis::kStandard);
  if (allocator.rules_out_zero) contract.no_zero_size.settle(true, Basis::kStandard);
  contract.free_takes_size.settle(true, Basis::kStandard);
  contract.realloc_takes_size.settle(true, Basis::kStandard);
  contract.threaded.settle(false, Basis::kStandard);
  if (const auto limit = settings.number("heap_limit")) contract.heap_limit.state(*limit);
  apply_settings(settings, allocator.start.takes_pool, contract);
  if (contract.pools > 1) throw InputError("pools: an allocator in Rust gets only one");
  subject.options.apply_to(contract);
  if (contract.threaded) throw InputError("threads: those of Rust cannot be scheduled");
}

// The first that the compiler accepts.
RustAllocator adapt_one_of(std::vector<RustAllocator> ways, const Settings& settings, Cargo& cargo,
                           Subject& subject) {
  ways.resize(std::min(ways.size(), kMostWaysToRun));
  std::string first_complaint;
  for (const RustAllocator& way : ways) {
    Subject adapted = subject;
    choose_terms(way, settings, adapted);
    Words features;
    if (way.takes_alignment) features.emplace_back("aligned");
    if (way.calls.contains(Job::kCalloc)) features.emplace_back("zeroed");
    if (way.calls.contains(Job::kRealloc)) features.emplace_back("resize");
    try {
      cargo.adapt(fmt::format("const ALIGNMENT: usize = {};\n{}", adapted.contract.alignment.value,
                              way.source(cargo.crate().library)),
                  features);
    } catch (const BuildError& error) {
      if (first_complaint.empty()) first_complaint = error.what();
      continue;
    }
    subject = std::move(adapted);
    return way;
  }
  throw InputError(
      fmt::format("the calls of {} do not compile; --allocator-type and --set init=EXPRESSION can "
                  "say how it is made:{}",
                  printable(ways.front().type), first_complaint));
}

std::string describe_crate(const RustAllocator& allocator, const Subject& subject) {
  const Contract& contract = subject.contract;
  const std::string memory =
      contract.has_pool()     ? "pools of up to " + bytes_text(contract.heap_limit)
      : contract.is_unlimited ? "on its own data"
                              : fmt::format("on {}, heap of up to {}",
                                            contract.supply.malloc_is_heap ? "malloc"
                                            : contract.supply.maps         ? "mmap"
                                                                           : "sbrk",
                                            bytes_text(contract.heap_limit));
  Words clauses{fmt::format("the Rust allocator {}, {}", allocator.type, memory),
                "calls " + allocator.summary()};
  if (!allocator.relatives.empty())
    clauses.push_back(
        fmt::format("--allocator-type can name {}", fmt::join(allocator.relatives, " or ")));
  return printable(fmt::format("{}", fmt::join(clauses + subject.caveats, "; ")));
}

Subject build_crate_subject(Subject subject) {
  const TargetOptions options = subject.options;
  const Settings settings = settings_of_crate(options);
  const auto cargo =
      std::make_shared<Cargo>(find_crate(options.name, subject.scratch->path()),
                              CrateUse{features_in(settings.list("features") + options.features),
                                       !options.no_default_features},
                              subject.scratch);
  const CrateApi api = cargo->read_api();
  const RustAllocator allocator =
      adapt_one_of(find_rust_allocators(api, wanted_type(options, settings), settings), settings,
                   *cargo, subject);
  choose_supply(allocator, cargo->imports(), subject.contract);
  subject.contract.min_pool.cap_at(subject.contract.heap_limit);
  subject.program = [cargo](Flavour flavour) { return cargo->program(flavour); };
  subject.caveats = cargo->caveats();
  subject.uninstrumented = cargo->foreign_parts();
  subject.accepted = settings.list("accept");
  subject.accessors = api.accessors;
  subject.evidence.speaks_of_alignment = allocator.takes_alignment;
  subject.entry_line = [calls = allocator.calls](Op op) {
    const Call call{op};
    const Job job = frees_block(call) || op == Op::kRepeat ? Job::kFree
                    : role_of(call) == Role::kResizes      ? Job::kRealloc
                                                           : Job::kMalloc;
    return calls.contains(job) ? calls.at(job).function.place : "";
  };
  subject.evidence.has_own_rules = true;
  subject.linkage.language = "Rust";
  subject.linkage.program_ending = "rs";
  subject.linkage.rust = {allocator.source(api.name), allocator.calls.contains(Job::kRealloc),
                          cargo->host(), package_for(cargo->crate(), cargo->use(), "")};
  describe(subject);
  move_onto_own_data_if_due(subject);
  // A leading underscore marks an unused parameter, and a free that ignores its block is an
  // arena's. A trial would miss that, since a bump allocator may start over once it is empty.
  const RustFunction& free = allocator.calls.at(Job::kFree).function;
  if (free.parameters.front().name.starts_with('_')) {
    take_for_an_arena(free.name, subject);
  } else {
    weigh_reuse(free.name, false, subject);
  }
  settle_guesses(subject);
  shorten_pool_if_due(subject);
  subject.description = describe_crate(allocator, subject);
  return subject;
}

}  // namespace

Subject load_crate(const Subject& blank) {
  const std::string name = printable(blank.options.name);
  try {
    return build_crate_subject(blank);
  } catch (const SeveralAllocators& several) {
    throw SeveralAllocators(blank.options.name, several.names);
  } catch (const BuildError& error) {
    throw InputError(fmt::format("{} does not build:{}", name, error.what()));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", name, error.what()));
  }
}

}  // namespace heapwright
