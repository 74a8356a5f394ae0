#include "findings/finding/symbolizer.hpp"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <cstring>

#include "runtime/loading/adapter_file.hpp"
#include "subjects/interface/interface.hpp"
#include "support/rust_paths.hpp"

namespace heapwright {
namespace {

uLong crc32_of(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

// By the build id, and then where gdb looks for a .gnu_debuglink. libdw's own search would go on
// to ask debuginfod's servers.
int open_debug_file(Dwfl_Module* module, void** data, const char* name, Dwarf_Addr base,
                    const char* binary, const char* link, GElf_Word crc, char** found) {
  const int file = dwfl_build_id_find_debuginfo(module, data, name, base, binary, link, crc, found);
  if (file >= 0 || binary == nullptr || link == nullptr) return file;
  std::error_code missing;
  const fs::path own = fs::canonical(binary, missing).parent_path();
  for (const fs::path& folder : {own, own / ".debug", "/usr/lib/debug" / own.relative_path()}) {
    const fs::path path = folder / link;
    if (fs::is_regular_file(path, missing) && access(path.c_str(), R_OK) == 0 &&
        crc32_of(read_file(path)) == crc)
      return open(path.c_str(), O_RDONLY | O_CLOEXEC);
  }
  return -1;
}

constexpr Dwfl_Callbacks kCallbacks{nullptr, open_debug_file, nullptr, nullptr};

// dwarf_getscopes does not look inside namespaces, where clang puts its definitions.
void add_ranges(Dwarf_Die parent, std::vector<CodeRange>& ranges) {
  Dwarf_Die die;
  for (int end = dwarf_child(&parent, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    if (dwarf_tag(&die) == DW_TAG_subprogram || dwarf_tag(&die) == DW_TAG_inlined_subroutine) {
      CodeRange range{0, 0, dwarf_dieoffset(&die)};
      Dwarf_Addr base = 0;
      // The linker gives address 0 to code that it has dropped.
      for (std::ptrdiff_t next = 0;
           (next = dwarf_ranges(&die, next, &base, &range.begin, &range.end)) > 0;) {
        if (range.begin != 0) ranges.push_back(range);
      }
    }
    add_ranges(die, ranges);
  }
}

const char* text_of(Dwarf_Die* die, unsigned name) {
  Dwarf_Attribute attribute;
  return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

unsigned number_of(Dwarf_Die* die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word number = 0;
  dwarf_formudata(dwarf_attr(die, name, &attribute), &number);
  return static_cast<unsigned>(number);
}

Frame frame_in(Dwarf_Die* unit, const char* file, unsigned line) {
  if (file == nullptr) return {};
  const char* folder = text_of(unit, DW_AT_comp_dir);
  return {"", (fs::path(folder != nullptr ? folder : "") / file).lexically_normal(), line};
}

// Rust's symbols are not C++'s, so its functions go by their plain names, without generic
// arguments. A closure lies in a namespace that is named after the function round it.
std::string name_in_rust(Dwarf_Die die) {
  Dwarf_Attribute attribute;
  for (const unsigned link : {DW_AT_abstract_origin, DW_AT_specification})
    dwarf_formref_die(dwarf_attr(&die, link, &attribute), &die);
  const char* name = text_of(&die, DW_AT_name);
  if (name != nullptr && *name == '{') {
    Dwarf_Die* scopes = nullptr;
    const int count = dwarf_getscopes_die(&die, &scopes);
    for (int at = 1; at < count && name != nullptr && *name == '{'; ++at)
      name = text_of(&scopes[at], DW_AT_name);
    std::free(scopes);
  }
  return name != nullptr ? std::string(name, std::strcspn(name, "<")) : "";
}

// The functions' names are mangled, and that of the outermost is left empty if it has none.
std::vector<Frame> frames_in(Dwarf_Die* unit, const std::vector<CodeRange>& ranges,
                             Dwarf_Addr address) {
  int number = 0;
  Dwarf_Line* line = dwarf_getsrc_die(unit, address);
  if (dwarf_lineno(line, &number) != 0) return {Frame{}};
  std::vector frames{
      frame_in(unit, dwarf_linesrc(line, nullptr, nullptr), static_cast<unsigned>(number))};
  Dwarf_Files* files = nullptr;
  dwarf_getsrcfiles(unit, &files, nullptr);
  for (auto range = ranges.rbegin(); range != ranges.rend(); ++range) {
    Dwarf_Die die;
    if (address < range->begin || address >= range->end ||
        dwarf_offdie(dwarf_cu_getdwarf(unit->cu), range->die, &die) == nullptr)
      continue;
    for (const unsigned kind : {DW_AT_name, DW_AT_linkage_name}) {
      if (const char* name = text_of(&die, kind)) frames.back().function = name;
    }
    if (dwarf_srclang(unit) == DW_LANG_Rust) frames.back().function = name_in_rust(die);
    if (dwarf_tag(&die) == DW_TAG_subprogram) break;
    const char* file = dwarf_filesrc(files, number_of(&die, DW_AT_call_file), nullptr, nullptr);
    frames.push_back(frame_in(unit, file, number_of(&die, DW_AT_call_line)));
  }
  return frames;
}

// The symbol of a static of Rust's ends in its name, with the length in front.
std::string static_of_rust(const std::string& symbol) {
  for (std::size_t at = symbol.size(); at > 0; --at) {
    if (std::string_view(symbol).substr(0, at).ends_with(std::to_string(symbol.size() - at)) &&
        at < symbol.size())
      return symbol.substr(at);
  }
  return symbol;
}

std::string demangled(const std::string& name) {
  if (name.starts_with("_R")) return static_of_rust(name);
  if (!name.starts_with("_Z")) return name;
  const std::unique_ptr<char, decltype(&std::free)> plain(
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
  return plain ? plain.get() : name;
}

bool is_the_targets_own(const Frame& frame) {
  if (frame.file.empty())
    return frame.function != "_start" && frame.function != "main" &&
           demangled(frame.function).find("heapwright") == std::string::npos;
  return !frame.file.ends_with(kAdapterFile) && !frame.file.starts_with("/usr/include/") &&
         !frame.file.starts_with("/usr/lib/") && !is_in_rusts_library(frame.file);
}

}  // namespace

std::string near_working_folder(std::string_view file) {
  const fs::path path = fs::path(file).lexically_normal();
  const fs::path relative = path.lexically_relative(fs::current_path());
  return relative.empty() || relative.string().starts_with("..") ? path : relative;
}

std::string short_name(const std::string& symbol) {
  const std::string whole = demangled(symbol);
  std::string_view function = whole;
  constexpr std::string_view kAnonymous = "(anonymous namespace)::";
  std::string name;
  for (std::size_t depth = 0; !function.empty(); function.remove_prefix(1)) {
    if (function.starts_with(kAnonymous)) function.remove_prefix(kAnonymous.size());
    const char letter = function.front();
    if (depth == 0 && (letter == '(' || name.ends_with("operator"))) break;
    if (depth == 0 && letter == ' ') name.clear();
    depth += letter == '<' ? 1 : 0;
    if (depth == 0 && letter != ' ') name += letter;
    depth -= letter == '>' && depth > 0 ? 1 : 0;
  }
  const std::size_t inner = name.rfind("::");
  const std::size_t outer =
      inner != std::string::npos && inner > 0 ? name.rfind("::", inner - 1) : std::string::npos;
  return outer != std::string::npos ? name.substr(outer + 2) : as_written(name);
}

Symbolizer::Symbolizer(const fs::path& binary)
    : name_(binary.filename()), session_(dwfl_begin(&kCallbacks), dwfl_end) {
  dwfl_report_elf(session_.get(), name_.c_str(), binary.c_str(), -1, 0, true);
  dwfl_report_end(session_.get(), nullptr, nullptr);
}

std::vector<Frame> Symbolizer::frames_at(std::uint64_t address) {
  Dwfl_Module* module = dwfl_addrmodule(session_.get(), address);
  Dwarf_Addr end = 0;
  dwfl_module_info(module, nullptr, nullptr, &end, nullptr, nullptr, nullptr, nullptr);
  if (address >= end) return {};
  // Each unit is asked, since clang writes no .debug_aranges.
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_module_nextcu(module, nullptr, &bias);
  while (unit != nullptr && dwarf_haspc(unit, address - bias) != 1)
    unit = dwfl_module_nextcu(module, unit, &bias);
  std::vector<Frame> frames(1);
  if (unit != nullptr) {
    const auto [known, is_new] = ranges_.try_emplace(dwarf_dieoffset(unit));
    if (is_new) add_ranges(*unit, known->second);
    frames = frames_in(unit, known->second, address - bias);
  }
  // A stripped library has only its exported symbols, and the nearest may be another function's.
  GElf_Off offset = 0;
  GElf_Sym symbol{};
  const char* name =
      dwfl_module_addrinfo(module, address, &offset, &symbol, nullptr, nullptr, nullptr);
  std::string& outermost = frames.back().function;
  const bool is_inside = name != nullptr && offset < symbol.st_size;
  // gcc describes a C++ function that is local to its file without its class.
  const bool is_rust = unit != nullptr && dwarf_srclang(unit) == DW_LANG_Rust;
  if (is_inside && (outermost.empty() || (!is_rust && std::string_view(name).starts_with("_Z"))))
    outermost = name;
  if (outermost.empty()) outermost = fmt::format("{}+{:#x}", name_, address);
  return frames;
}

std::vector<Frame> Symbolizer::frames_of(const Stack& stack) {
  std::vector<Frame> frames;
  for (const std::uint64_t address : stack) {
    for (Frame& frame : frames_at(address)) {
      if (!is_the_targets_own(frame)) continue;
      frames.push_back({short_name(frame.function),
                        frame.line != 0 ? near_working_folder(frame.file) : "", frame.line});
    }
  }
  return frames;
}

std::string Symbolizer::with_variable_names(std::string text) const {
  constexpr std::string_view kWords = "the variable at ";
  for (std::size_t at = 0; (at = text.find(kWords, at)) != std::string::npos; ++at) {
    char* end = nullptr;
    const std::uint64_t address = std::strtoull(&text[at + kWords.size()], &end, 16);
    GElf_Off offset = 0;
    GElf_Sym symbol{};
    const char* name = dwfl_module_addrinfo(dwfl_addrmodule(session_.get(), address), address,
                                            &offset, &symbol, nullptr, nullptr, nullptr);
    const std::string words = name == nullptr || offset >= symbol.st_size ? "a static variable"
                              : offset == 0
                                  ? short_name(name)
                                  : fmt::format("byte {} of {}", offset, short_name(name));
    text.replace(at, static_cast<std::size_t>(end - &text[at]), words);
  }
  return text;
}

}  // namespace heapwright
