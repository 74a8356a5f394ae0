#include "findings/triage/uncalled.hpp"

#include <elfutils/libdwfl.h>
#include <fmt/format.h>

#include "runtime/loading/standard_functions.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostNamedFunctions = 40;

// Its exported functions, but for the standard ones and other names of those.
Words unknown_exports(const std::string& library, const std::string& prefix) {
  static constexpr Dwfl_Callbacks kWithoutDebugFiles{nullptr, [](auto...) { return -1; }, nullptr,
                                                     nullptr};
  const std::unique_ptr<Dwfl, void (*)(Dwfl*)> session(dwfl_begin(&kWithoutDebugFiles), dwfl_end);
  Dwfl_Module* module = dwfl_report_elf(session.get(), "", library.c_str(), -1, 0, false);
  std::set<std::string> standard;
  for_each_standard_function(
      prefix, [&](const std::string& symbol, auto... /*rest*/) { standard.insert(symbol); });
  std::multimap<GElf_Addr, std::string> others;
  std::set<GElf_Addr> called;
  for (int index = dwfl_module_getsymtab(module) - 1; index > 0; --index) {
    GElf_Sym symbol{};
    const char* name = dwfl_module_getsym(module, index, &symbol, nullptr);
    if (name == nullptr || GELF_ST_TYPE(symbol.st_info) != STT_FUNC ||
        GELF_ST_BIND(symbol.st_info) == STB_LOCAL || symbol.st_shndx == SHN_UNDEF)
      continue;
    if (standard.contains(name)) called.insert(symbol.st_value);
    // C reserves these for the implementation, and C++'s are mangled so.
    if (*name != '_') others.emplace(symbol.st_value, name);
  }
  std::set<std::string> names;
  for (const auto& [address, name] : others) {
    if (!called.contains(address)) names.insert(name);
  }
  return {names.begin(), names.end()};
}

}  // namespace

Words note_on_uncalled(const Subject& subject) {
  // libc is given by its name alone, and most of it has nothing to do with a heap.
  const bool is_prebuilt = subject.library.find('/') != std::string::npos;
  Words names =
      is_prebuilt ? unknown_exports(subject.library, subject.options.prefix) : subject.uncalled;
  if (names.empty()) return {};
  const std::size_t more = names.size() - std::min(names.size(), kMostNamedFunctions);
  names.resize(names.size() - more);
  return {fmt::format("public functions that were never called: {}{}{}", fmt::join(names, ", "),
                      more > 0 ? fmt::format(" and {} more", more) : "",
                      is_prebuilt ? "" : "; the setting `calls` can name them")};
}

}  // namespace heapwright
