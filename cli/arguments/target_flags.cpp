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
  add_list(command, "--source", "FILE", "Compile this source file too, as part of the allocator.",
           target.sources);
  add_list(command, "-I", "DIR", "Search this folder for headers.", target.include_folders);
  add_list(command, with_short_define ? "-D,--define" : "--define", "NAME[=VALUE]",
           "Define this macro.", target.defines);
  add_text(command, "--allocator-type", "NAME",
           "The C++ class or Rust type to use where the source has several, with its template "
           "arguments if it needs any. With `check`, the name `all` checks each in turn.",
           target.allocator_type);
  add_list(command, "--features", "LIST", "Turn on these features of a Rust crate.",
           target.features);
  command.add_flag("--no-default-features", target.no_default_features,
                   "Leave a Rust crate's default features off.");

  start_group(command, "Overriding what is assumed");
  add_text(command, "--settings", "FILE",
           "Read the settings from this file, instead of the `heapwright.toml` beside the source.",
           target.settings_file);
  add_list(command, "--set", "KEY=VALUE",
           "Give one setting of `heapwright.toml`, such as `malloc=my_alloc`.", target.settings);
  Words dialects;
  for (const Dialect& dialect : kDialects) dialects.emplace_back(dialect.name);
  add_text(command, "--dialect", "NAME",
           "The version of the malloc lab whose alignment and heap limit apply where the lab's own "
           "files are missing. By default it is inferred from the source.",
           target.dialect)
      ->check(CLI::IsMember(dialects));
  add_value(command, "--alignment", "BYTES",
            "The alignment that every block must have. It is a power of two, up to 4096.",
            [&](const std::string& text) {
              target.alignment = parse_count(text, "--alignment", 1, kPageSize);
              if (!std::has_single_bit(*target.alignment))
                throw InputError("--alignment has to be a power of two");
            });
  add_value(command, "--heap-limit", "BYTES",
            "The size that the heap may grow to, or the size of the largest pool. It is from `4K` "
            "to `16T`.",
            [&](const std::string& text) {
              target.heap_limit = parse_bytes(text, "--heap-limit");
              if (*target.heap_limit < kPageSize || *target.heap_limit > kLargestHeap)
                throw InputError("--heap-limit has to be from 4K to 16T");
            });
  add_value(
      command, "--heap-address", "ADDRESS",
      "The address at which the heap starts, or `low` for one below 2 GiB. It is a multiple of "
      "4096, from `0x10000000` up.",
      [&](const std::string& text) {
        target.heap_address = text == "low" ? kLowHeapAddress : parse_bytes(text, "--heap-address");
        if (*target.heap_address % kPageSize != 0 || *target.heap_address < kLowestHeapAddress) {
          throw InputError("--heap-address has to be a multiple of 4096, from 0x10000000 up");
        }
      });
  CLI::Option* pointer_bits =
      add_value(command, "--pointer-bits", "BITS",
                "Build the allocator with pointers of this width. By default it is inferred from "
                "the Makefile and from a trial run.",
                [&](const std::string& text) {
                  if (text != "32" && text != "64")
                    throw InputError("--pointer-bits has to be 32 or 64");
                  target.pointer_bits = text == "32" ? 32 : 64;
                });
  list_choices(pointer_bits, Words{"32", "64"});
  add_value(command, "--prefix", "TEXT",
            "The prefix of a library's function names, such as `mi_` for `mi_malloc`.",
            [&](const std::string& text) {
              if (!std::ranges::all_of(text, is_name_character))
                throw InputError("--prefix has to be the start of a C name, such as mi_ or je_");
              target.prefix = text;
            });
  command.add_flag("--no-checker", target.no_checker,
                   "Do not call the allocator's own heap checker, such as `mm_check`.");
  command.add_flag(
      "--no-threads", target.no_threads,
      "Call the allocator from one thread only, because it is not meant to be thread-safe.");
  command.add_flag(
      "--drop-in", target.drop_in,
      "Require a malloc to run every program that glibc's malloc runs. A failed scenario, such as "
      "a fork beside other threads, is then a finding instead of a note.");
  command.add_flag("--strict", target.strict,
                   "Require a request that fails to set `errno`, as POSIX does.");
  start_group(command, kOwnFlags);
}

}  // namespace heapwright
