#include <algorithm>
#include <bit>

#include "cli/arguments/arguments.hpp"
#include "subjects/lab/dialect.hpp"
#include "support/input_error.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kLowestHeapAddress = 256 * kMiB;
constexpr std::uint64_t kLargestHeap = 16 * (1024 * kGiB);

}  // namespace

void add_target_flags(CLI::App& command, TargetOptions& target, bool with_short_define) {
  start_group(command, "Building a source");
  add_list(command, "--source", "FILE", "One more source to compile", target.sources);
  add_list(command, "-I", "DIR", "A folder to search for headers", target.include_folders);
  add_list(command, with_short_define ? "-D,--define" : "--define", "NAME[=VALUE]",
           "A macro to define", target.defines);
  add_text(command, "--allocator-type", "NAME",
           "Which class or type to check, with its template arguments if it needs any",
           target.allocator_type);
  add_list(command, "--features", "LIST", "Features of a Rust crate to turn on", target.features);
  command.add_flag("--no-default-features", target.no_default_features,
                   "Leave a Rust crate's default features off");

  start_group(command, "Overriding what is assumed");
  add_text(command, "--settings", "FILE", "In place of the heapwright.toml beside the source",
           target.settings_file);
  add_list(command, "--set", "KEY=VALUE", "One line of that file, such as malloc=my_alloc",
           target.settings);
  Words dialects;
  for (const Dialect& dialect : kDialects) dialects.emplace_back(dialect.name);
  add_text(command, "--dialect", "", "The course whose defaults hold", target.dialect)
      ->check(CLI::IsMember(dialects));
  add_value(command, "--alignment", "BYTES", "What every block has to be aligned to",
            [&](const std::string& text) {
              target.alignment = parse_count(text, "--alignment", 1, kPageSize);
              if (!std::has_single_bit(*target.alignment))
                throw InputError("--alignment has to be a power of two");
            });
  add_value(command, "--heap-limit", "BYTES", "How far the heap may grow, or the longest pool",
            [&](const std::string& text) {
              target.heap_limit = parse_bytes(text, "--heap-limit");
              if (*target.heap_limit < kPageSize || *target.heap_limit > kLargestHeap)
                throw InputError("--heap-limit has to be from 4K to 16T");
            });
  add_value(
      command, "--heap-address", "ADDRESS", "Where the heap starts, or 'low' for below 2 GiB",
      [&](const std::string& text) {
        target.heap_address = text == "low" ? kLowHeapAddress : parse_bytes(text, "--heap-address");
        if (*target.heap_address % kPageSize != 0 || *target.heap_address < kLowestHeapAddress) {
          throw InputError("--heap-address has to be a multiple of 4096, from 0x10000000 up");
        }
      });
  add_value(command, "--pointer-bits", "32|64", "The width of its pointers",
            [&](const std::string& text) {
              if (text != "32" && text != "64")
                throw InputError("--pointer-bits has to be 32 or 64");
              target.pointer_bits = text == "32" ? 32 : 64;
            });
  add_value(command, "--prefix", "TEXT", "What a library's names start with, such as mi_",
            [&](const std::string& text) {
              if (!std::ranges::all_of(text, is_name_character))
                throw InputError("--prefix has to be the start of a C name, such as mi_ or je_");
              target.prefix = text;
            });
  command.add_flag("--no-checker", target.no_checker, "Do not call the allocator's own checker");
  command.add_flag("--no-threads", target.no_threads, "The allocator is not meant for threads");
  command.add_flag("--drop-in", target.drop_in,
                   "A malloc has to serve every program that glibc's does");
  command.add_flag("--strict", target.strict, "A request that fails has to set errno, as in POSIX");
  start_group(command, "Options");
}

}  // namespace heapwright
