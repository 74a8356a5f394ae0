#include "subjects/source_loader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <future>

#include "subjects/guesses/guesses.hpp"
#include "subjects/guesses/trials.hpp"
#include "subjects/interface/adapter_text.hpp"
#include "subjects/lab/constants.hpp"
#include "subjects/lab/headers.hpp"
#include "subjects/linkage.hpp"
#include "subjects/memory_model.hpp"
#include "subjects/source_evidence.hpp"
#include "subjects/stated_contract.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

using Style = Interface::Style;

constexpr std::uint64_t kCmuHeapAddress = 0x8'0000'0000;
// What fits between the low heap address and 4 GiB, with its fences and its gaps.
constexpr std::uint64_t kLargestLowHeap = 2 * kGiB;
constexpr std::uint64_t kLargestLowMappings = 512 * kMiB;
constexpr std::uint64_t kLargestHeap = 16 * (1024 * kGiB);
// Below this lie a program's code and its break, which then have to move.
constexpr std::uint64_t kLowestUsualHeap = 0x1000'0000;
constexpr std::uint64_t kCodeAboveALowHeap = 0x6000'0000;
constexpr std::uint64_t kLowestHeap = kMiB;
constexpr std::uint64_t kUsualHeap = kGiB;
constexpr std::uint64_t kUsualPool = 64 * kMiB;
constexpr std::uint64_t kUsualLengthForInit = kMiB;
// What any allocator can be expected to cope with, where it has not said what it needs.
constexpr std::uint64_t kSafePool = 16 * kKiB;
constexpr std::uint64_t kMallocAlignment = 16;

}  // namespace

void move_heap_low(Contract& contract) {
  const bool maps = contract.is_in_pieces() || contract.supply.maps;
  contract.heap_address = kLowHeapAddress;
  contract.heap_limit.cap_at(maps ? kLargestLowMappings : kLargestLowHeap);
}

SourceLoader::SourceLoader(Subject blank, Project& project, Assembly assembly, Interface interface,
                           bool with_own_memlib)
    : subject_(std::move(blank)),
      project_(project),
      assembly_(std::move(assembly)),
      interface_(std::move(interface)),
      with_own_memlib_(with_own_memlib) {}

Subject SourceLoader::load() {
  const fs::path& handout = project_.handout;
  auto config = std::async(std::launch::async, read_lab_config,
                           !handout.empty() && fs::exists(handout / "config.h")
                               ? handout
                               : project_.source().parent_path(),
                           assembly_.compiler());
  Words symbols = interface_.symbols();
  for (const std::string& symbol : assembly_.units().front().exports())
    if (symbol.starts_with("heapwright_")) symbols.push_back(symbol);
  assembly_.complete(symbols, with_own_memlib_);
  const std::vector<Unit>& units = assembly_.units();
  memlib_ = find_memlib(units);
  source_ = find_heap_source(units, assembly_.reached(), interface_, memlib_, project_.settings);
  dialect_ = dialect_of(subject_.options.dialect, interface_, units.front(),
                        memlib_.heap_size.has_value());
  subject_.config = config.get();
  add_constants(subject_.config, units);
  if (!handout.empty()) keep_constants_of(Tree(handout).files(), subject_.config);

  choose_contract();
  build();
  if (source_.needs_probe) probe_memlib();
  choose_isolation();
  if (interface_.style == Style::kAdapter) subject_.worker_argument = kAskThePool;
  describe(subject_);
  subject_.worker_argument.clear();
  if (subject_.contract.is_in_pieces() && memlib_.growers.empty()) move_heap_where_it_asks();
  if (interface_.style == Style::kAdapter) {
    if (source_.is_static()) choose_heap();
    apply_what_is_stated();
    describe(subject_);
  }
  hold_to_evidence();
  attach_lines(subject_, units, interface_);
  subject_.uncalled = unreached_exports(units, symbols);
  subject_.uninstrumented = assembly_.prebuilt_parts();
  subject_.linkage =
      linkage_of(assembly_, interface_, memlib_, source_, subject_.contract, length_for_init());
  subject_.linkage.imports = imports_;
  if (calls_libatomic(imports_)) subject_.linkage.flags.emplace_back(kLinkLibatomic);
  return subject_;
}

std::optional<std::uint64_t> SourceLoader::constant(
    std::initializer_list<const char*> names) const {
  const std::optional<double> value = subject_.config.find(names);
  if (!value || *value < 1 || *value > static_cast<double>(INT64_MAX / 2)) return std::nullopt;
  return static_cast<std::uint64_t>(*value);
}

// A lab that is handed its memory only looks like a course's, so nothing of that course binds it.
Basis SourceLoader::basis_of_dialect() const {
  return dialect_ != nullptr && !interface_.takes_segment() ? Basis::kStandard : Basis::kGuessed;
}

std::optional<std::uint64_t> SourceLoader::stated_limit() const {
  return subject_.options.heap_limit ? subject_.options.heap_limit
                                     : project_.settings.number("heap_limit");
}

std::uint64_t SourceLoader::length_for_init() const {
  return source_.is_static()
             ? source_.static_heap.arrays.front().bytes
             : std::min(kUsualLengthForInit, stated_limit().value_or(UINT64_MAX) / 2);
}

void SourceLoader::choose_contract() {
  Contract& contract = subject_.contract;
  const Unit& unit = assembly_.units().front();
  contract.supplier.guess(source_.supplier);
  contract.supply = source_.supply;
  if (source_.is_static()) contract.supply.array_alignment = source_.static_heap.alignment;
  // The kernel would grant an address that it asks for, and so it may count on that.
  contract.supply.trusts_hints = contract.supply.maps;
  contract.supply.serves_constructors = source_.supplier == Supplier::kSystem ||
                                        source_.is_static() ||
                                        interface_.find(Job::kInit) == nullptr;
  contract.pointer_bits = assembly_.compiler().pointer_bits();
  contract.sbrk_takes_int = contract.pointer_bits == 32 || source_.sbrk_takes_int;
  contract.alignment.guess(project_.pointer_bits.value_or(contract.pointer_bits) / 8);
  if (dialect_ != nullptr) contract.alignment.settle(dialect_->alignment, basis_of_dialect());
  if (interface_.style != Style::kAdapter) {
    // Without a config.h, the handout's own definition at the top of mm.c tells what the course
    // asks.
    const auto own = subject_.options.dialect.empty() ? alignment_in_source(unit) : std::nullopt;
    if (const auto configured = alignment_among(subject_.config); configured || own)
      contract.alignment.state(configured ? *configured : *own);
    if (const auto most = constant({"MAX_REQUEST_SIZE"})) contract.max_request.state(*most);
    // A driver starts a heap again only where it can hand the memory out again.
    contract.single_init.guess(interface_.find(Job::kInit) == nullptr ||
                               (dialect_ == nullptr && !interface_.takes_segment() &&
                                !memlib_.reset &&
                                (!contract.has_memlib() || !memlib_.source.empty())));
  }
  const bool is_at_32_gib = (dialect_ != nullptr && dialect_->has_heap_at_32_gib) ||
                            unit.text.find("0x800000000") != std::string::npos;
  contract.heap_address =
      memlib_.source.empty() && is_at_32_gib ? kCmuHeapAddress : kHighHeapAddress;
  if (const auto address = constant({"TRY_DENSE_HEAP_START"}); address && *address % kPageSize == 0)
    contract.heap_address = *address;
  choose_heap();
  apply_interface(interface_, contract);
  apply_what_is_stated();
}

void SourceLoader::choose_heap() {
  Contract& contract = subject_.contract;
  if (source_.is_static()) {
    contract.heap_limit.state(source_.static_heap.bytes);
    contract.min_pool = contract.heap_limit;
    contract.pool_alignment.state(kPageSize);
  } else if (contract.has_pool()) {
    contract.heap_limit.guess(kUsualPool);
    if (interface_.style == Style::kAdapter) return;
    contract.min_pool.guess(kSafePool);
  } else {
    // In a memlib on sbrk, MAX_HEAP is the size of a step.
    const auto configured = memlib_.heap_size
                                ? std::nullopt
                                : constant({"MAX_DENSE_HEAP", "MAX_HEAP_SIZE", "MAX_HEAP"});
    const bool has_usual_heap =
        dialect_ != nullptr &&
        (contract.has_memlib() || memlib_.heap_size || !subject_.options.dialect.empty());
    contract.heap_limit.settle(
        configured.value_or(has_usual_heap ? dialect_->heap_limit : kUsualHeap),
        configured || has_usual_heap ? basis_of_dialect() : Basis::kGuessed);
    contract.heap_limit.cap_at(kLargestHeap);
  }
}

void SourceLoader::apply_what_is_stated() {
  Contract& contract = subject_.contract;
  const Contract before = contract;
  if (const auto limit = stated_limit()) contract.heap_limit.state(*limit);
  apply_settings(project_.settings, interface_, contract);
  if (contract.pointer_bits == 32) {
    contract.heap_address = kLowHeapAddress;
    if (contract.threaded) throw InputError("threads: code with 4-byte pointers can have none");
  }
  subject_.options.apply_to(contract);
  contract.starts_dirty =
      contract.starts_dirty && before.starts_dirty && source_.static_heap.bytes == 0;
  if (source_.is_static()) contract.heap_limit.state(source_.static_heap.bytes);
  if (contract.heap_address == kLowHeapAddress) move_heap_low(contract);
  contract.min_pool.cap_at(contract.heap_limit);
}

void SourceLoader::build() {
  BuildPlan plan{assembly_.units(), {}, assembly_.unreachable(), assembly_.hooks()};
  move_static_heap(source_.static_heap, subject_.contract.heap_address, plan.units);
  Unit& first = plan.units.front();
  fill_in_prototypes(first);
  if (interface_.style != Style::kAdapter) {
    first.text += AdapterText(interface_, &first, subject_.contract.alignment, length_for_init())
                      .for_worker(memlib_);
    for (const Function& grower : memlib_.growers) plan.wrapped.push_back(grower.symbol);
  }
  const bool counts_steps = plan.counts_steps = subject_.contract.threaded;
  if (subject_.contract.heap_address < kLowestUsualHeap) plan.code_address = kCodeAboveALowHeap;
  const bool is_first = build_ == nullptr;
  build_ = std::make_shared<SourceBuild>(assembly_.compiler(), std::move(plan));
  subject_.program = [build = build_](Flavour flavour) { return build->program(flavour); };
  imports_ = build_->imports();
  Contract& contract = subject_.contract;
  if (is_first) weigh_source(assembly_, imports_, subject_);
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
  apply_what_is_stated();
  if (contract.heap_limit > contract.supply.reserve && has_replaceable_memlib())
    throw BuildError("its memlib has less memory than is asked for");
  contract.heap_limit.cap_at(contract.supply.reserve);
  if (!contract.supply.can_refuse) contract.min_pool = contract.heap_limit;
}

// What it takes from the real libc cannot be taken back between sequences.
void SourceLoader::choose_isolation() {
  Contract& contract = subject_.contract;
  std::set<std::string> calls = imports_;
  if (contract.supply.reserve == 0 && !memlib_.source.empty())
    calls.merge(build_->imports_of_supply());
  contract.isolated =
      imports_any(calls, {"fopen", "_Zn", "pthread_create"}) ||
      (!contract.supply.malloc_is_heap && imports_any(calls, {"malloc", "calloc", "realloc"}));
  if (interface_.style == Style::kAdapter && !source_.is_static() && contract.has_pool())
    contract.isolated = false;
}

// An adapter's header, or a course's handout, says what is asked.
void SourceLoader::hold_to_evidence() {
  Contract& contract = subject_.contract;
  const bool is_adapter = interface_.style == Style::kAdapter;
  if (is_adapter) contract.heap_limit.settle(contract.heap_limit, Basis::kStandard);
  if (is_adapter || basis_of_dialect() == Basis::kStandard) return hold_to_standard(contract);
  if (const Binding* checker = interface_.find(Job::kCheck);
      checker != nullptr && !project_.settings.text("check"))
    subject_.evidence.guessed_checker = checker->function.name;
  settle_memory_model(subject_);
  settle_guesses(subject_);
}

// Those that its source declares, wherever in the project they are defined.
Words SourceLoader::uncalled_inits() const {
  const std::vector<Family> families =
      families_of(interface_.find(Job::kMalloc)->function.name, Job::kMalloc);
  const std::string family = families.empty() ? "|" : families.front().key;
  WordSet names;
  for (const Function& function : assembly_.units().front().declarations.functions) {
    if (function.is_static || closeness(function.name, Job::kInit, family) == 0 ||
        assembly_.reached().contains(function.symbol))
      continue;
    const auto defines_it = [&](const fs::path& file) {
      return project_.home.outline(file).functions.contains(function.name);
    };
    if (function.is_defined || std::ranges::any_of(project_.home.files(), defines_it))
      names.insert(function.name);
  }
  return {names.begin(), names.end()};
}

void SourceLoader::require_a_start(const Subject& subject) const {
  if (interface_.style == Style::kAdapter || basis_of_dialect() == Basis::kStandard ||
      project_.settings.text("init"))
    return;
  const Outcome outcome = Trials(subject).run(equal_requests(1, 1));
  if (!outcome.failure || outcome.granted > 0) return;
  const Words uncalled = uncalled_inits();
  const Binding* init = interface_.find(Job::kInit);
  const bool is_declined = init != nullptr && outcome.failure->kind == Kind::kInitFailed;
  if (uncalled.empty() && !is_declined) return;
  const std::string call = init != nullptr ? init->text() : "";
  throw InputError(printable(fmt::format(
      "{}: no verdict: {}. That rests on a guess: {}. Say how it starts with --set init=CALL, or "
      "in "
      "an adapter. --set {} makes it a finding",
      project_.source().string(), outcome.failure->message,
      uncalled.empty() ? "it may want other arguments than " + call
                       : fmt::format("it may need a call of {}", fmt::join(uncalled, " or ")),
      shell_word("init=" + call))));
}

bool SourceLoader::has_replaceable_memlib() const {
  const std::vector<Function>& growers = memlib_.growers;
  return !growers.empty() &&
         std::all_of(growers.begin(), growers.end(), [](const Function& grower) {
           return is_usual_in_memlib(grower.name) &&
                  std::count(grower.returns.begin(), grower.returns.end(), 0) == 0;
         });
}

bool SourceLoader::may_assume_32_bits() const {
  return dialect_ != nullptr && dialect_->is_of_32_bit_days && subject_.contract.alignment <= 8;
}

bool SourceLoader::uses_cxx_library() const {
  return imports_any(imports_, {"_ZNSt", "_ZSt", "_ZNKSt", "_ZNSo"});
}

std::string SourceLoader::kind_text(const Contract& contract) const {
  const std::string pointers = fmt::format("{}-byte pointers", contract.pointer_bits / 8);
  const std::string alignment = fmt::format("{}-byte alignment", contract.alignment.value);
  const std::string limit = bytes_text(contract.heap_limit);
  if (source_.is_static())
    return fmt::format("an allocator on the static array {}, {}, {}, heap of {}",
                       source_.static_heap.arrays.front().name, pointers, alignment, limit);
  if (contract.has_pool()) {
    const std::string base = contract.pool_alignment > 1
                                 ? fmt::format(" at multiples of {}", contract.pool_alignment.value)
                                 : "";
    return fmt::format("a pool allocator, {}, pools of up to {}{}, {}", alignment, limit, base,
                       pointers);
  }
  const std::string beneath = !memlib_.growers.empty()         ? memlib_.growers.front().name
                              : contract.supply.malloc_is_heap ? "malloc"
                              : contract.is_in_pieces()        ? "mmap"
                              : contract.supply.maps           ? "sbrk and mmap"
                              : contract.supply.has_break      ? "sbrk"
                                                               : "mem_sbrk";
  const bool is_usual_lab = dialect_ != nullptr && !contract.is_in_pieces();
  return fmt::format(
      "{}, {}, {}, heap of up to {} at {:#x}",
      is_usual_lab ? fmt::format("{} lab allocator", dialect_->name) : "an allocator on " + beneath,
      pointers, alignment, limit, contract.heap_address);
}

Subject SourceLoader::described(Subject subject) const {
  std::string text = kind_text(subject.contract);
  if (!memlib_.source.empty()) text += ", its own " + memlib_.source.filename().string();
  Interface called = interface_;
  if (!subject.has_checker) called.bindings.erase(Job::kCheck);
  if (subject.contract.pools == 1) called.bindings.erase(Job::kAddPool);
  if (const Binding* checker = called.find(Job::kCheck))
    text += ", its own " + (called.style == Style::kAdapter ? "checker" : checker->function.name);
  if (subject.contract.ops.has(Op::kThread)) text += ", with scheduled threads";
  if (!assembly_.compiler().toolchain().is_clang) text += ", built with gcc";

  Words clauses{text};
  if (called.style != Style::kAdapter) clauses.push_back("calls " + called.text());
  Words caveats;
  const fs::path folder = subject.options.name;
  Words others;
  for (const fs::path& other : project_.passed_over)
    others.push_back(other.lexically_proximate(folder));
  if (project_.was_searched_for &&
      (!others.empty() || project_.source() != (folder / "mm.c").lexically_normal()))
    clauses.push_back(fmt::format("in {}{}{}",
                                  project_.source().lexically_proximate(folder).string(),
                                  others.empty() ? "" : ", and not in ", fmt::join(others, ", ")));
  if (!others.empty()) caveats.push_back("the allocator is taken to be " + clauses.back());
  if (!project_.settings.file().empty()) {
    clauses.push_back("as stated in " + project_.settings.file().string());
    // A file that the user has not named may be a submission's own.
    if (subject.options.settings_file.empty()) caveats.push_back(clauses.back());
  }
  Words stand_ins;
  if (!assembly_.hooks().empty())
    stand_ins.push_back(fmt::format("{} will do nothing", fmt::join(assembly_.hooks(), " and ")));
  if (assembly_.lacks_its_memlib())
    stand_ins.emplace_back("its memlib does not build, so a usual one stands in");
  subject.description =
      printable(fmt::format("{}", fmt::join(clauses + stand_ins + subject.caveats, "; ")));
  subject.caveats = caveats + stand_ins + subject.caveats;
  return subject;
}

}  // namespace heapwright
