#include "subjects/heap_source.hpp"

#include "support/text.hpp"

namespace heapwright {
namespace {

// The names of what the reached part of the supply, or of the rest, calls and no unit defines.
std::set<std::string> requests_of(const std::vector<Unit>& units,
                                  const std::set<std::string>& reached, bool of_supply) {
  std::set<std::string> used;
  std::set<std::string> defined;
  for (const Unit& unit : units) {
    for (const Function& function : unit.declarations.functions) {
      if (function.is_defined) defined.insert(function.name);
      if (unit.is_supply == of_supply && reached.contains(function.symbol))
        used.insert(function.uses.begin(), function.uses.end());
    }
    if (unit.is_supply == of_supply)
      used.insert(unit.declarations.other_uses.begin(), unit.declarations.other_uses.end());
  }
  std::set<std::string> names;
  for (const std::string& symbol : used) {
    // A method or a member of std may be called malloc too.
    const bool is_nested = symbol.starts_with("_ZN");
    if (!is_nested && (!defined.contains(name_in(symbol)) || symbol == "malloc"))
      names.insert(name_in(symbol));
  }
  return names;
}

bool take_system_calls(const std::set<std::string>& requests, HeapSource& source) {
  source.supply.maps = share_any(requests, {"mmap", "mmap64"});
  source.supply.has_break = share_any(requests, {"sbrk", "brk"});
  if (source.supply.maps || source.supply.has_break) source.supplier = Supplier::kSystem;
  return source.supplier == Supplier::kSystem;
}

bool take_malloc(const std::set<std::string>& requests, HeapSource& source) {
  if (!share_any(requests,
                 {"malloc", "calloc", "aligned_alloc", "posix_memalign", "memalign", "valloc"}))
    return false;
  source.supplier = Supplier::kSystem;
  return source.supply.malloc_is_heap = true;
}

bool uses_its_segment(const Interface& interface) {
  if (!interface.takes_segment()) return false;
  const Parameter* pool = interface.find(Job::kInit)->parameter_for("$pool");
  return pool == nullptr || pool->is_used;
}

bool declares_narrow_sbrk(const std::vector<Unit>& units, std::string_view name) {
  const Function* sbrk = units.front().find(name);
  return sbrk != nullptr && sbrk->parameters.size() == 1 &&
         sbrk->parameters[0].type.bytes <= sizeof(int);
}

}  // namespace

HeapSource find_heap_source(const std::vector<Unit>& units, const std::set<std::string>& reached,
                            const Interface& interface, const Memlib& memlib,
                            const Settings& settings) {
  HeapSource source;
  const std::string stated_array = settings.text("heap_array").value_or("");
  if (uses_its_segment(interface) || !stated_array.empty()) {
    source.supplier = Supplier::kCaller;
    if (!stated_array.empty())
      source.static_heap = find_static_heap(units, reached, false, stated_array);
    return source;
  }
  source.supply.has_own_memlib = !memlib.source.empty();
  if (!memlib.growers.empty()) {
    const std::set<std::string> requests = requests_of(units, reached, true);
    source.supply.can_refuse = !memlib.growers.front().parameters.empty();
    source.needs_probe = true;
    if (take_system_calls(requests, source) || take_malloc(requests, source)) return source;
    source.static_heap = find_static_heap(units, reached, true, "");
    source.supply.reserve = source.static_heap.bytes;
    return source;
  }
  const std::set<std::string> requests = requests_of(units, reached, false);
  if (share_any(requests, {"mem_sbrk", "mm_sbrk"})) {
    source.sbrk_takes_int = declares_narrow_sbrk(units, "mem_sbrk");
    return source;
  }
  source.sbrk_takes_int = declares_narrow_sbrk(units, "sbrk");
  if (take_system_calls(requests, source) ||
      take_system_calls(requests_of(units, reached, true), source))
    return source;

  source.static_heap = find_static_heap(units, reached, false, "");
  // Beside a malloc, a small array is only a table.
  const bool takes_malloc =
      source.static_heap.bytes < 16 * kPageSize &&
      (take_malloc(requests, source) || take_malloc(requests_of(units, reached, true), source));
  const bool is_unwritten_lab =
      interface.style == Interface::Style::kLab && source.static_heap.bytes < kPageSize;
  if (takes_malloc || is_unwritten_lab) {
    source.static_heap = {};
  } else if (source.static_heap.bytes != 0 || interface.takes_segment() ||
             interface.style == Interface::Style::kAdapter) {
    source.supplier = Supplier::kCaller;
  } else {
    throw InputError(
        printable(units.front().source.string()) +
        ": it is not clear where its memory comes from: it is handed none, has no static array, "
        "and "
        "calls none of mem_sbrk, sbrk, mmap and malloc; say how it starts with --set init=CALL");
  }
  return source;
}

}  // namespace heapwright
