#include "subjects/shape_loader.hpp"

#include <fmt/format.h>

#include "runtime/loading/adapter_file.hpp"
#include "subjects/guesses/guesses.hpp"
#include "subjects/heap_source.hpp"
#include "subjects/linkage.hpp"
#include "subjects/memory_model.hpp"
#include "subjects/shape_terms.hpp"
#include "subjects/shapes/adapter.hpp"
#include "subjects/source_build.hpp"
#include "subjects/source_description.hpp"
#include "subjects/source_evidence.hpp"
#include "subjects/stated_contract.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// For an allocator that is told a size, and finds its memory by itself.
constexpr std::uint64_t kOwnLength = kMiB;
// The hooks of a kernel are linked to this, which has the same symbol in C and in C++.
constexpr const char* kDoNothing =
    "long hw_nothing(void) __asm__(\"heapwright_do_nothing\");\n"
    "__attribute__((no_sanitize(\"coverage\"))) long hw_nothing(void) { return 0; }\n";

// The functions of an adapter go by the names of their jobs.
Interface interface_of_adapter(const Unit& unit) {
  Interface interface {
    Interface::Style::kAdapter, {}
  };
  for (std::size_t index = 0; index < kJobNames.size(); ++index) {
    for (const char* form : {"", "_sized", "_aligned"}) {
      const Function* function = unit.find(fmt::format("heapwright_{}{}", kJobNames[index], form));
      if (function != nullptr && function->is_defined)
        interface.bindings[static_cast<Job>(index)] = {*function, {}};
    }
  }
  if (const Binding* memalign = interface.find(Job::kMemalign))
    interface.bindings.emplace(Job::kMalloc, *memalign);
  const auto init = interface.bindings.find(Job::kInit);
  if (init == interface.bindings.end() || interface.find(Job::kMalloc) == nullptr)
    throw InputError(printable(unit.source.string()) +
                     ": an adapter defines heapwright_init, and heapwright_malloc or "
                     "heapwright_memalign");
  const std::vector<Parameter>& parameters = init->second.function.parameters;
  if (!parameters.empty() && parameters.front().is_used)
    init->second.arguments = {"$pool", "$length"};
  return interface;
}

class ShapeLoader {
 public:
  ShapeLoader(Subject blank, Project& project, Assembly assembly,
              std::optional<ShapeReading> reading)
      : subject_(std::move(blank)),
        project_(project),
        assembly_(std::move(assembly)),
        reading_(std::move(reading)),
        interface_(
            reading_ ? reading_->interface : interface_of_adapter(assembly_.units().front())) {}

  Subject load() {
    if (assembly_.compiler().pointer_bits() != 64)
      throw InputError("a class, an arena or a fixed pool is only checked with 8-byte pointers");
    assembly_.complete(symbols_to_link(), true);
    choose_supplier();
    values_ = {is_cxx_file(project_.source()), takes_pool(), kOwnLength,
               reading_ ? first_unit_of(*reading_, project_.settings) : 1};
    start();
    if (const std::uint64_t unit = reading_ ? measured_unit(*reading_, subject_) : 0;
        unit != 0 && unit != values_.size_unit && !project_.settings.number("size_unit")) {
      values_.size_unit = unit;
      start();
    }
    if (reading_ && !project_.settings.text("reset") && is_ended_by_its_reset(*reading_, subject_))
      go_without_reset();
    hold_to_evidence();
    link_programs();
    if (reading_ && !reading_->passed_over.empty())
      subject_.notes.push_back(fmt::format("not checked: {}; --allocator-type can name one",
                                           fmt::join(reading_->passed_over, ", ")));
    put_into_words(kind_of_shape(reading_ ? &*reading_ : nullptr, contract(), source_.static_heap),
                   reading_ ? calls_of(*reading_) : "", project_, assembly_, subject_);
    return subject_;
  }

 private:
  Contract& contract() { return subject_.contract; }
  bool takes_pool() const {
    return reading_ ? reading_->starts_with("$pool") || reading_->gives_offsets()
                    : interface_.takes_segment();
  }

  // A class's table of virtual functions needs methods that nothing calls by name.
  Words symbols_to_link() const {
    Words symbols = symbols_to_call(interface_, assembly_.units().front());
    if (!reading_ || !reading_->type.is_class) return symbols;
    for (const Function& method : reading_->type.functions) symbols.push_back(method.symbol);
    return symbols;
  }

  void choose_supplier() {
    Contract& terms = contract();
    const std::string stated_array = project_.settings.text("heap_array").value_or("");
    if (!takes_pool() && (!stated_array.empty() || !asks_for_memory(assembly_.reached())))
      source_.static_heap =
          find_static_heap(assembly_.units(), assembly_.reached(), false, stated_array);
    source_.supplier =
        takes_pool() || source_.static_heap.bytes != 0 ? Supplier::kCaller : Supplier::kSystem;
    terms.supplier.guess(source_.supplier);
    terms.supply.simulates_new = terms.supply.serves_constructors = true;
    terms.supply.malloc_is_heap = !terms.has_pool();
    terms.supply.array_alignment = source_.static_heap.alignment;
    guess_heap(reading_ ? &*reading_ : nullptr, terms);
  }

  void build() {
    BuildPlan plan{assembly_.units(), {}, assembly_.unreachable(), assembly_.hooks()};
    move_static_heap(source_.static_heap, contract().heap_address, plan.units);
    plan.units.front().text +=
        fmt::format("\n# 1 \"{}\"\n{}{}", kAdapterFile, adapter(), kDoNothing);
    plan.counts_steps = contract().threaded;
    plan.hides_strings = true;
    const auto build = std::make_shared<SourceBuild>(assembly_.compiler(), std::move(plan));
    subject_.program = [build](Flavour flavour) { return build->program(flavour); };
    imports_ = build->imports();
    build->program(Flavour::kWatched);
  }

  std::string adapter() const { return reading_ ? adapter_for(*reading_, values_) : ""; }

  // Builds the worker, and settles all that takes no trial.
  void start() {
    subject_.options.apply_to(contract());
    build();
    Contract& terms = contract();
    if (!terms.has_pool()) {
      terms.supply.has_break = share_any(imports_, {"sbrk", "brk"});
      terms.supply.maps = terms.supply.has_break || share_any(imports_, {"mmap", "mmap64"});
    }
    terms.isolated = imports_any(imports_, {"fopen", "pthread_create"});
    subject_.worker_argument = kAskThePool;
    describe(subject_);
    subject_.worker_argument.clear();
    if (reading_) apply_reading(*reading_, values_.size_unit, terms);
    if (const auto limit = project_.settings.number("heap_limit")) terms.heap_limit.state(*limit);
    apply_settings(project_.settings, takes_pool(), terms);
    subject_.options.apply_to(terms);
    if (source_.is_static()) {
      terms.heap_limit.state(source_.static_heap.bytes);
      terms.min_pool = terms.heap_limit;
      terms.pool_alignment.state(kPageSize);
      terms.starts_dirty = false;
    }
    terms.min_pool.cap_at(terms.heap_limit);
    describe(subject_);
  }

  void go_without_reset() {
    subject_.notes.push_back(
        fmt::format("it grants nothing after {0}, so that is taken for its end and is not called; "
                    "--set reset={0} makes that a finding",
                    interface_.bindings.at(Job::kReset).function.name));
    reading_->interface.bindings.erase(Job::kReset);
    interface_ = reading_->interface;
    start();
  }

  void hold_to_evidence() {
    Contract& terms = contract();
    if (reading_) weigh_habits(*reading_, subject_);
    weigh_source(assembly_, imports_, subject_);
    subject_.evidence.has_own_rules = true;
    // Where the caller can ask for an alignment, or blocks lie end to end, the word "align" in the
    // source promises nothing about a plain request.
    if (terms.ops.has(Op::kMemalign) || !terms.shape.frees_freely())
      subject_.evidence.speaks_of_alignment = false;
    // Only the thread that owns a stack or an arena can know when its blocks may end.
    if (!terms.shape.frees_freely() || imports_.contains("heapwright_note"))
      terms.threaded.guess(false);
    if (terms.threaded) build();
    describe(subject_);
    if (!reading_) return hold_to_standard(terms);
    weigh_checker(interface_, project_.settings, subject_);
    settle_memory_model(subject_);
    settle_guesses(subject_);
  }

  void link_programs() {
    const std::vector<Unit>& units = assembly_.units();
    Interface placed = interface_;
    if (reading_ && !reading_->type.destructor.empty())
      placed.bindings[Job::kDestroy].function.place = reading_->type.destructor;
    attach_lines(subject_, units, placed);
    subject_.uncalled = reading_ && reading_->type.is_class
                            ? uncalled_methods(*reading_, units)
                            : unreached_exports(units, interface_.symbols());
    placed.style = Interface::Style::kAdapter;
    Linkage& linkage = subject_.linkage =
        linkage_of(assembly_, placed, {}, source_, contract(), kOwnLength);
    attach_imports(subject_, assembly_, imports_);
    if (values_.is_cxx) {
      linkage.language = "C++";
      linkage.program_ending = "cpp";
    }
    if (!reading_) return;
    linkage.must_include = true;
    // The adapter's own text takes the place of the line that includes heapwright/adapter.h.
    std::string& declarations = linkage.declarations_if_included;
    declarations.replace(0, declarations.find('\n') + 1, adapter());
  }

  Subject subject_;
  Project& project_;
  Assembly assembly_;
  std::optional<ShapeReading> reading_;
  Interface interface_;
  HeapSource source_;
  AdapterValues values_;
  std::set<std::string> imports_;
};

}  // namespace

bool is_adapter_of_a_shape(const Unit& unit) {
  const std::set<std::string> exports = unit.exports();
  const auto has = [&](const char* job) {
    return exports.contains(fmt::format("heapwright_{}", job));
  };
  const bool lacks_the_usual = !has("malloc") || !(has("free") || has("free_sized"));
  return has("init") &&
         ((lacks_the_usual && (has("malloc") || has("memalign"))) ||
          std::ranges::any_of(std::array{"reset", "mark", "destroy", "choose_blocks"}, has));
}

Subject load_shape(Subject blank, Project& project, Assembly assembly,
                   std::optional<ShapeReading> reading) {
  return ShapeLoader(std::move(blank), project, std::move(assembly), std::move(reading)).load();
}

}  // namespace heapwright
