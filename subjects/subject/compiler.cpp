#include "subjects/subject/compiler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "support/architecture.hpp"
#include "support/compilers.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMaxMessageLines = 60;
constexpr std::uint64_t kLargestHeader = 16 * kMiB;

std::atomic<unsigned> names_taken = 0;

// Makes x32 assembly fit for a 64-bit program. The loader reads 8-byte entries from the tables of
// constructors. Debug sections with 4-byte addresses are dropped: the assembler writes its own.
std::string widened(std::string_view assembly) {
  std::string text;
  std::string_view section;
  while (!assembly.empty()) {
    const std::string_view line = take_line(assembly);
    const std::vector<std::string_view> words = split_words(line);
    const std::string_view directive = words.empty() ? "" : words.front();
    if (directive == ".text" || directive == ".data" || directive == ".bss") section = directive;
    if (directive == ".section" && words.size() > 1) section = words[1];
    if (section.starts_with(".debug") && directive != ".file") continue;
    const bool is_constructor = directive == ".long" && (section.starts_with(".init_array") ||
                                                         section.starts_with(".fini_array"));
    text += is_constructor ? fmt::format(".p2align 3; .quad {}\n", words.back())
                           : fmt::format("{}\n", line);
  }
  return text;
}

std::string between(std::string_view text, std::string_view before, std::string_view after) {
  const std::size_t end = text.find(after);
  const std::size_t begin = end == text.npos ? text.npos : text.rfind(before, end);
  if (begin == text.npos || begin + before.size() > end) return "";
  return std::string(text.substr(begin + before.size(), end - begin - before.size()));
}

bool has_ending(const fs::path& path, std::initializer_list<std::string_view> endings) {
  return std::ranges::count(endings, lower_case(path.extension().string())) != 0;
}

// A header for both languages keeps its C++ behind a test of __cplusplus.
bool is_written_in_cxx(const fs::path& header) {
  const std::string text = text_or_nothing(header, kLargestHeader);
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view line = take_line(rest);
    const std::vector<std::string_view> words = split_words(line);
    if (words.empty()) continue;
    if (line.find("def __cplusplus") != line.npos || line.find("defined(__cplusplus)") != line.npos)
      return false;
    const std::string_view first = words.front();
    const bool opens_namespace = first == "namespace" && words.size() <= 3;
    const bool opens_template = first.starts_with("template") && line.find('<') != line.npos;
    if (opens_namespace || opens_template || first == "public:" || first == "private:" ||
        (first == "#include" && words.size() == 2 && words[1].starts_with('<') &&
         line.find('.') == line.npos))
      return true;
  }
  return false;
}

}  // namespace

// Text that a compiler quotes from the source is as foreign as the source.
std::string quoted_output(std::string_view output) {
  std::string message;
  for (std::size_t count = 0; !output.empty(); ++count) {
    if (count == kMaxMessageLines) return message + "\n...";
    std::string line(take_line(output));
    std::ranges::replace(line, '\t', ' ');
    message += "\n" + printable(line);
  }
  return message;
}

bool is_cxx_file(const fs::path& path) {
  return has_ending(path, {".cpp", ".cc", ".cxx", ".c++", ".hpp", ".hh", ".hxx"}) ||
         (path.extension() == ".h" && is_written_in_cxx(path));
}

bool is_source_file(const fs::path& path) {
  return has_ending(path, {".c", ".cpp", ".cc", ".cxx", ".c++"});
}

bool is_header_file(const fs::path& path) {
  return path.extension() == ".h" || has_ending(path, {".hpp", ".hh", ".hxx"});
}

std::string as_operand(const fs::path& path) {
  return path.string().starts_with('-') || path.string().starts_with('@') ? "." / path : path;
}

std::string BuildError::missing_header() const {
  const std::string by_clang = between(what(), "error: '", "' file not found");
  return by_clang.empty() ? between(what(), "fatal error: ", ": No such file") : by_clang;
}

std::vector<Toolchain> Toolchain::installed() {
  std::vector<Toolchain> found{{find_clang(false), find_clang(true), true},
                               {find_program({"gcc", "cc"}), find_program({"g++", "c++"}), false}};
  std::erase_if(found, [](const Toolchain& toolchain) { return toolchain.c.empty(); });
  if (found.empty())
    throw InputError("checking a source needs clang or gcc, and neither is on the PATH");
  return found;
}

Compiler::Compiler(Toolchain toolchain, Words flags, unsigned pointer_bits,
                   std::shared_ptr<ScratchFolder> scratch)
    : toolchain_(std::move(toolchain)),
      flags_(std::move(flags)),
      pointer_bits_(pointer_bits),
      scratch_(std::move(scratch)),
      folder_(scratch_->path() / fmt::format("build-{}", ++names_taken)) {
  if (pointer_bits == 32 && !architecture::kHasNarrowPointers)
    throw BuildError(fmt::format("\n{} has no 4-byte pointers", architecture::kName));
  make_folder(folder_);
}

fs::path Compiler::new_file(std::string_view extension) const {
  return folder_ / fmt::format("unit-{}{}", ++names_taken, extension);
}

Words Compiler::meaning_flags(const fs::path& source) const {
  // `char` is unsigned on arm64, and a source is to get the same verdict there.
  Words flags{"-w", "-fsigned-char", "-fno-strict-aliasing", "-fno-stack-protector",
              "-U_FORTIFY_SOURCE"};
  if (is_cxx_file(source) || source.extension() == ".ii") {
    flags.insert(flags.end(), {"-std=gnu++20", "-fpermissive"});
    if (std::ranges::count(flags_, kSizedDeleteFlag) != 0) flags.emplace_back(kSizedDeleteFlag);
  } else {
    flags = flags + lenient_c_flags();
    if (std::ranges::count(flags_, kC99InlineFlag) != 0) flags.emplace_back(kC99InlineFlag);
  }
  if (pointer_bits_ == 32) flags.emplace_back(architecture::kNarrowPointerFlag);
  return flags;
}

Words Compiler::command_for(const fs::path& source) const {
  return Words{toolchain_.c} + meaning_flags(source);
}

std::string Compiler::preprocess(const fs::path& source) const {
  const fs::path output = new_file(".txt");
  run(command_for(source) + flags_ +
      Words{"-E", "-dD", "-x", is_cxx_file(source) ? "c++" : "c", as_operand(source), "-o",
            output});
  return read_file(output);
}

fs::path Compiler::compile(const fs::path& input, const Words& flags) const {
  fs::path object = new_file(".o");
  if (pointer_bits_ == 64) {
    run(command_for(input) + Words{"-fPIE"} + flags + Words{"-c", input, "-o", object});
    return object;
  }
  // Code for the x32 ABI is 64-bit code with 4-byte pointers.
  const fs::path assembly = new_file(".s");
  run(command_for(input) + flags +
      Words{"-fno-pic", toolchain_.is_clang ? "-fno-integrated-as" : "-w", "-S", input, "-o",
            assembly});
  write_file(assembly, widened(read_file(assembly)));
  run({"as", "--64", assembly, "-o", object});
  return object;
}

Words Compiler::linker(bool needs_cxx) const {
  // clang takes as long to start as to compile a lab's source, so gcc drives the linker if it can.
  const Toolchain driver = Toolchain::installed().back();
  Words command{needs_cxx && !driver.cxx.empty()       ? driver.cxx
                : !needs_cxx || toolchain_.cxx.empty() ? driver.c
                                                       : toolchain_.cxx};
  // The default linker spends longer on the worker's libraries than the compiler on the source.
  if (!find_program({"ld.gold"}).empty()) command.emplace_back("-fuse-ld=gold");
  return command;
}

Symbols Compiler::symbols_in(const Words& objects) const {
  if (objects.empty()) return {};
  const std::string listing = run(Words{"nm", "--portability", "--extern-only"} + objects);
  Symbols symbols;
  for (std::string_view rest = listing; !rest.empty();) {
    const std::vector<std::string_view> words = split_words(take_line(rest));
    if (words.size() < 2 || words[1].size() != 1) continue;
    const bool is_instance = words[0].starts_with("_Z") && (words[1] == "W" || words[1] == "V");
    if (words[1] == "U") symbols.undefined.emplace(words[0]);
    if (words[1] != "U" && words[1] != "w" && !is_instance) symbols.defined.emplace(words[0]);
  }
  for (const std::string& symbol : symbols.defined) symbols.undefined.erase(symbol);
  return symbols;
}

std::string Compiler::run(const Words& command) const {
  ProgramResult result = run_program(command, {"TMPDIR=" + folder_.string(), "LC_ALL=C"});
  if (result.succeeded) return std::move(result.output);
  throw BuildError(
      result.output.empty()
          ? fmt::format("\n{} gave up on it", fs::path(command.front()).filename().string())
          : quoted_output(result.output));
}

}  // namespace heapwright
