#include "props/proofs/prover/compiler.hpp"

#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright::prover {
namespace {

constexpr const char* kStandardHeaders = R"(
#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <optional>
#include <span>
)";

// The lines that include them. Their tables take the compiler a second to fill.
std::string shipped_headers_in(std::string_view source) {
  std::string lines;
  while (!source.empty()) {
    const std::string_view line = take_line(source);
    if (line.starts_with("#include \"allocator/") && line.ends_with(".hpp\""))
      lines.append(line).push_back('\n');
  }
  return lines;
}

void run_clang(const Words& command) {
  const ProgramResult result = run_program(command);
  if (!result.succeeded) throw InputError(command_line(command) + " failed:\n" + result.output);
}

std::string planted(std::string text, const Mutant& mutant) {
  const std::size_t at = text.find(mutant.right);
  if (at == std::string::npos || at != text.rfind(mutant.right))
    throw InputError("a mutant needs `" + mutant.right + "` exactly once in " + mutant.file);
  return text.replace(at, mutant.right.size(), mutant.wrong);
}

}  // namespace

// No pass of LLVM runs, since an optimiser may make undefined behaviour vanish. The library's
// assertions add the bounds of std::array and the like to what is proved.
Compiler::Compiler(const fs::path& clang, const fs::path& root) : root_(fs::absolute(root)) {
  command_ = Words{clang, "-std=c++20", "-O0", "-w", "-Xclang", "-disable-llvm-passes"} +
             Words{"-D_GLIBCXX_ASSERTIONS", "-fno-access-control", "-fno-exceptions", "-fno-rtti"} +
             Words{"-fno-discard-value-names", "-gline-tables-only", "-fdebug-compilation-dir=."};
  for (const fs::path& top : {overlay(), root_}) {
    command_ = command_ + Words{"-I", top, "-I", top / "allocator/include",
                                "-fdebug-prefix-map=" + (top / "").string() + "="};
  }
  add_stage(kStandardHeaders);
}

void Compiler::set_source(const fs::path& source) {
  source_ = fs::absolute(source);
  fs::remove_all(overlay());
  stages_.resize(1);
  if (const std::string headers = shipped_headers_in(read_file(source_)); !headers.empty())
    add_stage(headers);
}

void Compiler::add_stage(const std::string& text) {
  const std::string stem = scratch_.path() / std::to_string(stages_.size());
  write_file(stem + ".hpp", text);
  run_clang(command_ + (stages_.empty() ? Words() : Words{"-include-pch", stages_.back().file}) +
            Words{"-x", "c++-header", stem + ".hpp", "-o", stem + ".pch", "-MMD",
                  "-fpch-instantiate-templates"});
  stages_.push_back({stem + ".pch", read_file(stem + ".d")});
}

std::string Compiler::compile(const std::optional<Mutant>& mutant) const {
  fs::remove_all(overlay());
  const Stage* stage = &stages_.back();
  if (mutant) {
    const fs::path copy = overlay() / fs::path(mutant->file).relative_path();
    make_folder(copy.parent_path());
    write_file(copy, planted(read_file(root_ / mutant->file), *mutant));
    if (stage->dependencies.find(mutant->file) != std::string::npos) stage = &stages_.front();
  }
  const fs::path output = scratch_.path() / "theorems.bc";
  run_clang(command_ +
            Words{"-include-pch", stage->file, "-c", "-emit-llvm", source_, "-o", output});
  return read_file(output);
}

}  // namespace heapwright::prover
