#include "subjects/widening.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "diagnosis/explain/messages.hpp"
#include "subjects/subject/worker_client.hpp"
#include "support/architecture.hpp"
#include "support/text.hpp"

namespace heapwright {
namespace {

// Blocks go onto their free lists between live neighbours, are split, merge, and are taken again.
Sequence use_free_lists(const std::vector<std::uint64_t>& sizes) {
  Sequence calls;
  const auto blocks = static_cast<Slot>(8 * sizes.size());
  const auto size_of = [&](Slot slot) { return sizes[slot / 2 % sizes.size()]; };
  for (Slot slot = 0; slot < blocks; ++slot) calls.push_back({Op::kMalloc, slot, size_of(slot)});
  for (Slot slot = 1; slot < blocks; slot += 2) calls.push_back({Op::kFree, slot});
  for (Slot slot = 1; slot < blocks; slot += 2)
    calls.push_back({Op::kMalloc, slot, size_of(slot) - size_of(slot) / 2});
  for (const Slot first : {0U, 1U}) {
    for (Slot slot = first; slot < blocks; slot += 2) calls.push_back({Op::kFree, slot});
  }
  return calls;
}

// Whether the code, outside the system's headers, takes the size of what may have grown.
bool asks_for_a_wide_size(std::string_view preprocessed) {
  constexpr std::string_view kSizeof = "sizeof";
  constexpr std::array<std::string_view, 7> kUnchanged{
      "(char)", "(short)", "(int)", "(unsigned)", "(unsigned int)", "(int32_t)", "(uint32_t)"};
  for (bool is_the_systems = false; !preprocessed.empty();) {
    const std::string_view line = take_line(preprocessed);
    if (line.starts_with("# ")) is_the_systems = line.ends_with(" 3 4") || line.ends_with(" 3");
    if (is_the_systems || line.starts_with('#')) continue;
    for (std::size_t at = line.find(kSizeof); at != line.npos; at = line.find(kSizeof, at + 1)) {
      const std::string_view operand = line.substr(at + kSizeof.size());
      const auto is_named = [&](std::string_view type) { return operand.starts_with(type); };
      // With no parentheses it is the size of a variable, as for memset.
      const bool is_of_a_variable = operand.starts_with(' ') && !operand.starts_with(" (");
      if (!is_of_a_variable && std::none_of(kUnchanged.begin(), kUnchanged.end(), is_named))
        return true;
    }
  }
  return false;
}

// A failure in such plain use is only the allocator's own if the width cannot have caused it.
bool may_fail_by_width(const Subject& subject, bool uses_wide_sizes) {
  constexpr std::uint32_t kTimeoutFactorOfProbe = 4;
  const std::vector<std::vector<std::uint64_t>> mixes{
      {1}, {8}, {16}, {24}, {32}, {48}, {200}, {1, 24, 56, 120, 500, 2000}};
  Worker worker(subject);
  for (const std::vector<std::uint64_t>& sizes : mixes) {
    const WideStores stores = worker.run_job(
        WideStoresJob{use_free_lists(sizes), {subject.checking(), false, kTimeoutFactorOfProbe}});
    if ((stores.any || uses_wide_sizes) && stores.outcome.failure) return true;
    if (stores.any_between_words && subject.contract.alignment >= sizeof(void*)) return true;
  }
  return false;
}

}  // namespace

std::string why_no_narrow_pointers(const Toolchain& toolchain) {
  if (!architecture::kHasNarrowPointers)
    return fmt::format("{} has no 4-byte pointers", architecture::kName);
  const ProgramResult probe =
      run_program({toolchain.c, std::string(architecture::kNarrowPointerFlag), "-include",
                   "errno.h", "-include", "stdlib.h", "-fsyntax-only", "-x", "c", "/dev/null"});
  return probe.succeeded ? "" : "4-byte pointers need the headers of gcc-multilib";
}

void make_allowance_for_widening(Subject& subject, std::string_view preprocessed,
                                 const std::string& reason) {
  if (may_fail_by_width(subject, asks_for_a_wide_size(preprocessed))) {
    throw InputError(fmt::format(
        "{}: no verdict. It seems to be 32-bit code, but {}, and 8-byte ones may be what "
        "breaks it.\nCheck it on x86-64 with gcc-multilib, or judge it as 64-bit code with "
        "--pointer-bits 64.",
        printable(subject.options.name), reason));
  }
  subject.contract.largest_size.cap_at(kHugeSize - 1);
  subject.caveats.push_back(
      fmt::format("it is 32-bit code, but {}, so huge and overflowing sizes are left out", reason));
}

}  // namespace heapwright
