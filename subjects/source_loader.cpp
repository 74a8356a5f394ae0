#include "subjects/source_loader.hpp"

#include <algorithm>
#include <future>

#include "subjects/guesses/guesses.hpp"
#include "subjects/interface/adapter_text.hpp"
#include "subjects/lab/constants.hpp"
#include "subjects/lab/headers.hpp"
#include "subjects/linkage.hpp"
#include "subjects/memory_model.hpp"
#include "subjects/source_evidence.hpp"
#include "subjects/source_terms.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {
namespace {

// Below this lie a program's code and its break, which then have to move.
constexpr std::uint64_t kLowestUsualHeap = 0x1000'0000;
constexpr std::uint64_t kCodeAboveALowHeap = 0x6000'0000;
constexpr std::uint64_t kLowestHeap = kMiB;
constexpr std::uint64_t kMallocAlignment = 16;

}  // namespace

SourceLoader::SourceLoader(Subject blank, Project& project, Assembly assembly, Interface interface,
                           bool with_own_memlib)
    : subject_(std::move(blank)),
      reading_{project, std::move(assembly), std::move(interface)},
      with_own_memlib_(with_own_memlib) {}

Subject SourceLoader::load() {
  const fs::path& handout = reading_.project.handout;
  auto config = std::async(std::launch::async, read_lab_config,
                           !handout.empty() && fs::exists(handout / "config.h")
                               ? handout
                               : reading_.project.source().parent_path(),
                           reading_.assembly.compiler());
  const Words symbols = symbols_to_call(reading_.interface, reading_.assembly.units().front());
  reading_.assembly.complete(symbols, with_own_memlib_);
  const std::vector<Unit>& units = reading_.assembly.units();
  reading_.memlib = find_memlib(units);
  reading_.heap = find_heap_source(units, reading_.assembly.reached(), reading_.interface,
                                   reading_.memlib, reading_.project.settings);
  reading_.dialect = dialect_of(subject_.options.dialect, reading_.interface, units.front(),
                                reading_.memlib.heap_size.has_value());
  subject_.config = config.get();
  add_constants(subject_.config, units);
  if (!handout.empty()) keep_constants_of(Tree(handout).files(), subject_.config);

  choose_contract(reading_, subject_);
  build();
  if (reading_.heap.needs_probe) probe_memlib();
  choose_isolation();
  if (reading_.is_adapter()) subject_.worker_argument = kAskThePool;
  describe(subject_);
  subject_.worker_argument.clear();
  if (subject_.contract.is_in_pieces() && reading_.memlib.growers.empty())
    move_heap_where_it_asks();
  if (reading_.is_adapter()) {
    if (reading_.heap.is_static()) choose_heap(reading_, subject_);
    apply_what_is_stated(reading_, subject_);
    describe(subject_);
  }
  hold_to_evidence();
  attach_lines(subject_, units, reading_.interface);
  subject_.uncalled = unreached_exports(units, symbols);
  subject_.linkage =
      linkage_of(reading_.assembly, reading_.interface, reading_.memlib, reading_.heap,
                 subject_.contract, length_for_init(reading_, subject_));
  attach_imports(subject_, reading_.assembly, imports_);
  return subject_;
}

void SourceLoader::build() {
  BuildPlan plan{
      reading_.assembly.units(), {}, reading_.assembly.unreachable(), reading_.assembly.hooks()};
  move_static_heap(reading_.heap.static_heap, subject_.contract.heap_address, plan.units);
  Unit& first = plan.units.front();
  fill_in_prototypes(first);
  if (!reading_.is_adapter()) {
    first.text += AdapterText(reading_.interface, &first, subject_.contract.alignment,
                              length_for_init(reading_, subject_))
                      .for_worker(reading_.memlib);
    for (const Function& grower : reading_.memlib.growers) plan.wrapped.push_back(grower.symbol);
  }
  const bool counts_steps = plan.counts_steps = subject_.contract.threaded;
  if (subject_.contract.heap_address < kLowestUsualHeap) plan.code_address = kCodeAboveALowHeap;
  const bool is_first = build_ == nullptr;
  build_ = std::make_shared<SourceBuild>(reading_.assembly.compiler(), std::move(plan));
  subject_.program = [build = build_](Flavour flavour) { return build->program(flavour); };
  imports_ = build_->imports();
  Contract& contract = subject_.contract;
  if (is_first) weigh_source(reading_.assembly, imports_, subject_);
  contract.survives_fork.guess(imports_.contains("pthread_atfork"));
  if (contract.threaded && !counts_steps) return build();
  build_->program(Flavour::kWatched);
}

void SourceLoader::move_heap_where_it_asks() {
  if (subject_.options.heap_address || subject_.contract.pointer_bits == 32) return;
  has_its_own_address_ = try_heap_at(outcome_of_one_request(subject_).wanted_address);
}

bool SourceLoader::try_heap_at(std::uint64_t address) {
  if (address < kLowestHeap || address % kPageSize != 0) return false;
  Contract& contract = subject_.contract;
  const Contract before = contract;
  contract.heap_address = address;
  if (address < 4 * kGiB) contract.heap_limit.cap_at(kLargestLowMappings);
  if (address < kLowestUsualHeap) build();
  try {
    describe(subject_);
    return true;
  } catch (const InputError&) {
    contract = before;  // the address is taken, or is none: the kernel would not grant it either
    if (address < kLowestUsualHeap) build();
    return false;
  }
}

void SourceLoader::probe_memlib() {
  Contract& contract = subject_.contract;
  subject_.worker_argument = kAskTheMemlib;
  describe(subject_);
  subject_.worker_argument.clear();
  if (contract.supply.reserve == 0) return;
  contract.heap_limit.state(contract.supply.reserve);
  contract.pool_alignment.guess(kMallocAlignment);
  apply_what_is_stated(reading_, subject_);
  if (contract.heap_limit > contract.supply.reserve && has_replaceable_memlib())
    throw BuildError("its memlib has less memory than is asked for");
  contract.heap_limit.cap_at(contract.supply.reserve);
  if (!contract.supply.can_refuse) contract.min_pool = contract.heap_limit;
}

// What it takes from the real libc cannot be taken back between sequences.
void SourceLoader::choose_isolation() {
  Contract& contract = subject_.contract;
  std::set<std::string> calls = imports_;
  if (contract.supply.reserve == 0 && !reading_.memlib.source.empty())
    calls.merge(build_->imports_of_supply());
  contract.isolated =
      imports_any(calls, {"fopen", "_Zn", "pthread_create"}) ||
      (!contract.supply.malloc_is_heap && imports_any(calls, {"malloc", "calloc", "realloc"}));
  if (reading_.is_adapter() && !reading_.heap.is_static() && contract.has_pool())
    contract.isolated = false;
}

// An adapter's header, or a course's handout, says what is asked.
void SourceLoader::hold_to_evidence() {
  Contract& contract = subject_.contract;
  if (reading_.is_adapter()) contract.heap_limit.settle(contract.heap_limit, Basis::kStandard);
  if (reading_.is_adapter() || reading_.basis_of_dialect() == Basis::kStandard)
    return hold_to_standard(contract);
  weigh_checker(reading_.interface, reading_.project.settings, subject_);
  settle_memory_model(subject_);
  settle_guesses(subject_);
}

bool SourceLoader::has_replaceable_memlib() const {
  const std::vector<Function>& growers = reading_.memlib.growers;
  return !growers.empty() &&
         std::all_of(growers.begin(), growers.end(), [](const Function& grower) {
           return is_usual_in_memlib(grower.name) &&
                  std::count(grower.returns.begin(), grower.returns.end(), 0) == 0;
         });
}

bool SourceLoader::may_assume_32_bits() const {
  return reading_.dialect != nullptr && reading_.dialect->is_of_32_bit_days &&
         subject_.contract.alignment <= 8;
}

bool SourceLoader::uses_cxx_library() const {
  return imports_any(imports_, {"_ZNSt", "_ZSt", "_ZNKSt", "_ZNSo"});
}

}  // namespace heapwright
