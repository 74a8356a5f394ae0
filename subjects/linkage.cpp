#include "subjects/linkage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "subjects/interface/adapter_text.hpp"
#include "subjects/lab/headers.hpp"
#include "subjects/source_build.hpp"
#include "support/compilers.hpp"

namespace heapwright {
namespace {

// The program's own memlib shows more faults, so the course's is linked only for a function that
// the usual one lacks.
bool needs_own_memlib(const std::vector<Unit>& units, const Contract& contract) {
  std::set<std::string> supplied;
  std::set<std::string> used;
  for (const Unit& unit : units)
    unit.is_supply ? supplied.merge(unit.exports()) : used.merge(unit.uses());
  return !contract.has_memlib() || std::ranges::any_of(used, [&](const std::string& symbol) {
    return supplied.contains(symbol) && !is_usual_in_memlib(name_in(symbol));
  });
}

// Whether its functions are called just as mm.h has them.
bool is_as_in_the_lab(const Interface& interface) {
  return interface.style == Interface::Style::kLab && !interface.takes_segment() &&
         interface.further_calls.empty() &&
         std::ranges::all_of(interface.bindings, [](const auto& entry) {
           const auto& [job, binding] = entry;
           if (job == Job::kInit || job == Job::kCheck) return true;
           const std::size_t usual =
               job == Job::kMalloc || job == Job::kFree || job == Job::kUsableSize ? 1 : 2;
           return binding.function.symbol == fmt::format("mm_{}", name_of(job)) &&
                  binding.arguments.size() == usual;
         });
}

void describe_calls(const Assembly& assembly, const Interface& interface, const Memlib& memlib,
                    const Contract& contract, std::uint64_t length, bool is_included,
                    Linkage& linkage) {
  const Unit& first = assembly.units().front();
  const Binding* checker = interface.find(Job::kCheck);
  AdapterText text(interface, is_included ? &first : nullptr, contract.alignment, length);
  const bool is_adapter = interface.style == Interface::Style::kAdapter;
  std::string adapter;
  if (is_as_in_the_lab(interface)) {
    linkage.prefix = "mm_";
    linkage.init_succeeds = text.init_succeeds();
    // Writing a call declares its function.
    for (const auto& [job, binding] : interface.bindings)
      if (job != Job::kCheck) text.call_with_zeros(binding.function);
  } else {
    adapter = is_adapter ? "#include <heapwright/adapter.h>\n" : text.functions();
    linkage.prefix = "heapwright_";
    linkage.init_succeeds = "heapwright_init(hw_heap, hw_size) == 0";
  }
  if (interface.find(Job::kUsableSize) != nullptr)
    linkage.usable_size = linkage.prefix + "usable_size";
  if (checker != nullptr && (is_included || !checker->function.is_static))
    linkage.checker_call = is_adapter ? "heapwright_check()" : text.checker_call();
  if (linkage.links_memlib) {
    for (const std::optional<Function>& before : {memlib.reset, memlib.set_up}) {
      if (before)
        linkage.init_succeeds =
            fmt::format("({}, {})", text.call_with_zeros(*before), linkage.init_succeeds);
    }
    if (memlib.heap_size) linkage.heap_size = text.call_with_zeros(*memlib.heap_size);
  }
  for (const std::string& hook : assembly.hooks())
    adapter += fmt::format(
        "long hw_hook_{0}(void) __asm__(\"{0}\");\nlong hw_hook_{0}(void) {{ return 0; }}\n", hook);
  (is_included ? linkage.declarations_if_included : linkage.declarations) =
      text.declarations() + adapter;
}

// A C++ source may have included a C header as it was, and then needs those functions as C++.
bool is_called_as_c(const Unit& unit, const std::vector<Unit>& units) {
  if (is_cxx_file(unit.source) || unit.is_object()) return false;
  const std::set<std::string> exports = unit.exports();
  return std::ranges::none_of(units, [&](const Unit& other) {
    return std::ranges::any_of(other.uses(), [&](const std::string& symbol) {
      return !exports.contains(symbol) && exports.contains(name_in(symbol));
    });
  });
}

}  // namespace

Words symbols_to_call(const Interface& interface, const Unit& unit) {
  Words symbols = interface.symbols();
  for (const std::string& symbol : unit.exports())
    if (symbol.starts_with("heapwright_")) symbols.push_back(symbol);
  return symbols;
}

void attach_lines(Subject& subject, const std::vector<Unit>& units, const Interface& interface) {
  std::map<std::string, std::string, std::less<>> places;
  for (const auto& [job, binding] : interface.bindings)
    places.emplace(name_of(job), binding.function.place);
  subject.entry_line = [places](Op op) {
    // Memory that is lost is memory that free did not make usable again.
    auto found = places.find(info(op == Op::kRepeat ? Op::kFree : op).function);
    if (found == places.end() && op == Op::kRepeat) found = places.find("reset");
    if (found == places.end() && op == Op::kMemalign) found = places.find("malloc");
    if (found == places.end() && op == Op::kInit) found = places.find("construct");
    return found != places.end() ? found->second : "";
  };
  for (const Unit& unit : units) {
    subject.accessors.insert(unit.declarations.other_accessors.begin(),
                             unit.declarations.other_accessors.end());
    for (const Function& function : unit.declarations.functions)
      if (function.is_accessor) subject.accessors.insert(function.name);
  }
}

Linkage linkage_of(const Assembly& assembly, const Interface& interface, const Memlib& memlib,
                   const HeapSource& source, const Contract& contract, std::uint64_t length) {
  const std::vector<Unit>& units = assembly.units();
  Linkage linkage;
  linkage.links_memlib = !memlib.source.empty() && needs_own_memlib(units, contract);
  linkage.has_static_heap = source.is_static();
  for (const Variable& variable : units.front().declarations.variables) {
    const bool is_heap =
        source.is_static() && variable.symbol == source.static_heap.arrays.front().symbol;
    // One inside a function or a namespace has a longer symbol.
    if (is_heap && variable.is_defined && variable.symbol == variable.name)
      linkage.heap_array = variable.name;
  }
  if (!memlib.growers.empty()) {
    const Function& grower = memlib.growers.front();
    linkage.refuses_with_null = std::ranges::count(grower.returns, 0) != 0;
    if (linkage.links_memlib && contract.supply.reserve != 0 && contract.supply.can_refuse) {
      linkage.grower = grower.symbol;
      linkage.growth_type = grower.parameters.front().type.spelling;
    }
  }
  const fs::path& first = units.front().source;
  const Binding* checker = interface.find(Job::kCheck);
  linkage.checker_is_static = checker != nullptr && checker->function.is_static;
  linkage.must_include = is_cxx_file(first) || is_header_file(first) ||
                         interface.find(Job::kMalloc)->function.is_static;
  if (!linkage.must_include)
    describe_calls(assembly, interface, memlib, contract, length, false, linkage);
  describe_calls(assembly, interface, memlib, contract, length, true, linkage);

  bool has_cxx = false;
  linkage.flags = with_prototypes(assembly.compiler().flags(), units.front()) + assembly.renames();
  for (const Unit& unit : units) {
    if (unit.is_supply && !linkage.links_memlib) continue;
    linkage.sources.push_back(unit.source);
    has_cxx |= is_cxx_file(unit.source);
    if (unit.exports().contains("main")) linkage.flags.emplace_back("-Dmain=its_own_main");
  }
  // A fault that rests on undefined behaviour may show with one compiler alone.
  // The program is built from the sources as they are, and only gcc takes a late declaration.
  const bool needs_gcc = std::ranges::any_of(
      units, [](const Unit& unit) { return !unit.declarations.declared_late.empty(); });
  const Toolchain toolchain =
      needs_gcc ? Toolchain::installed().back() : assembly.compiler().toolchain();
  linkage.compiler = (has_cxx && !toolchain.cxx.empty() ? toolchain.cxx : toolchain.c).filename();
  linkage.flags.insert(linkage.flags.begin(), "-fsigned-char");
  if (toolchain.is_clang) linkage.flags.emplace_back(kDirtyLocalsFlag);
  for (const Unit& unit : units) {
    if (has_cxx && is_called_as_c(unit, units))
      linkage.other_compilers[unit.source] =
          Words{toolchain.c.filename()} + lenient_c_flags() + linkage.flags;
  }
  linkage.flags =
      (has_cxx ? Words{"-std=gnu++20", "-fpermissive"} : lenient_c_flags()) + linkage.flags;
  return linkage;
}

void attach_imports(Subject& subject, const Assembly& assembly,
                    const std::set<std::string>& imports) {
  subject.uninstrumented = assembly.prebuilt_parts();
  subject.linkage.imports = imports;
  if (calls_libatomic(imports)) subject.linkage.flags.emplace_back(kLinkLibatomic);
}

}  // namespace heapwright
