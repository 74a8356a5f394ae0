#include "runtime/loading/standard_functions.hpp"

#include <cstdlib>

#include "runtime/loading/image.hpp"

namespace heapwright {

std::set<std::string> block_functions(const std::string& prefix) {
  std::set<std::string> symbols;
  for_each_standard_function(prefix, [&](const std::string& symbol, auto... /*rest*/) {
    if (!symbol.starts_with("_Z") && !symbol.starts_with("heapwright_") &&
        symbol != "pthread_create")
      symbols.insert(symbol);
  });
  return symbols;
}

const char* bind_standard_functions(Target& target) {
  const char* variable = std::getenv(kPrefixVariable);
  const std::string prefix = variable != nullptr ? variable : "";
  const Image& image = *target.image;
  EntryPoints& entry = target.entry;
  for_each_standard_function(
      prefix,
      [&]<typename Function>(std::string symbol, Function* EntryPoints::*member, auto... /*op*/) {
        if (image.is_program()) symbol.insert(0, kLinkedPrefix);
        entry.*member = reinterpret_cast<Function*>(image.own_symbol(symbol.c_str()));
      });
  entry.can_throw = image.imports("__cxa_throw") || image.imports("_ZSt17__throw_bad_allocv");
  entry.serves_libc = prefix.empty() && entry.calloc != nullptr;
  if (entry.malloc == nullptr) {
    return prefix.empty() ? "the library does not export malloc; for names such as mi_malloc, give "
                            "--prefix mi_"
                          : "the library does not export malloc with that prefix";
  }
  return entry.free != nullptr ? nullptr : "the library exports malloc but not free";
}

}  // namespace heapwright
