#include "subjects/interface/memlib.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>

#include "subjects/interface/names.hpp"

namespace heapwright {
namespace {

// The functions of an object file are known from the headers that the allocator includes.
std::vector<Function> functions_of(const Unit& memlib, const std::vector<Unit>& units) {
  std::vector<Function> functions;
  for (const std::string& symbol : memlib.exports()) {
    const Function* function = (memlib.is_object() ? units.front() : memlib).find(name_in(symbol));
    if (function != nullptr) functions.push_back(*function);
  }
  return functions;
}

bool is_called_by_the_allocator(const Function& function, const std::vector<Unit>& units) {
  return std::ranges::any_of(units, [&](const Unit& unit) {
    return !unit.is_supply && std::ranges::count(unit.uses(), function.name, name_in) != 0;
  });
}

bool can_grow(const Function& function) {
  const std::vector<Parameter>& all = function.parameters;
  return seems_to_grow_the_heap(function.name) && function.result.is_pointer() &&
         (all.empty() || (all.size() == 1 && all[0].type.is_integer()));
}

}  // namespace

bool seems_to_grow_the_heap(std::string_view name) {
  return has_part(name, {"sbrk"}) ||
         (has_word(name, {"mem"}) && has_word(name, {"grow", "map", "extend"}));
}

bool is_usual_in_memlib(std::string_view name) {
  static const WordSet kBoth{"sbrk",     "heap_lo", "heap_hi", "heapsize",
                             "pagesize", "memcpy",  "memset"};
  static const WordSet kMemAlone{"init", "deinit", "reset_brk", "read", "write"};
  if (name.starts_with("mm_")) return kBoth.contains(name.substr(3));
  return name.starts_with("mem_") &&
         (kBoth.contains(name.substr(4)) || kMemAlone.contains(name.substr(4)));
}

std::string name_in(const std::string& symbol) {
  char* whole = symbol.starts_with("_Z")
                    ? abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr)
                    : nullptr;
  if (whole == nullptr) return symbol;
  std::string name = whole;
  std::free(whole);
  name.resize(std::min(name.find('('), name.size()));
  return name.substr(name.find_last_of(": ") + 1);
}

Memlib find_memlib(const std::vector<Unit>& units) {
  Memlib memlib;
  for (const Unit& unit : units) {
    if (!unit.is_supply && unit.source.stem() != "memlib") continue;
    if (memlib.source.empty()) memlib.source = unit.source;
    for (const Function& function : functions_of(unit, units)) {
      const std::string& name = function.name;
      if (unit.is_supply && can_grow(function) && is_called_by_the_allocator(function, units))
        memlib.growers.push_back(function);
      if (!has_word(name, {"mem"})) continue;
      if (name.ends_with("_init")) memlib.set_up = function;
      if (has_word(name, {"reset"})) memlib.reset = function;
      if (name.ends_with("_end")) memlib.end = function;
      // Such a memlib takes whole steps from sbrk, so only it knows how much it has handed out.
      if (!unit.is_supply && name.ends_with("heapsize")) memlib.heap_size = function;
    }
  }
  return memlib;
}

}  // namespace heapwright
