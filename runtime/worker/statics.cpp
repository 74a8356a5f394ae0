#include "runtime/worker/statics.hpp"

#include <link.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <vector>

#include "runtime/monitor/coverage.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLargestSnapshot = 2 * kMiB;

// The coverage counters lie among the data, and are not the target's own.
std::array<std::span<char>, 2> pieces;
std::vector<char> snapshot;

bool has_snapshot = false;

// The first object that the loader lists is the program.
bool program_has_thread_locals() {
  return dl_iterate_phdr([](dl_phdr_info* object, std::size_t /*size*/,
                            void* /*context*/) { return object->dlpi_tls_modid != 0 ? 1 : -1; },
                         nullptr) == 1;
}

}  // namespace

bool has_snapshot_of_statics() { return has_snapshot; }

void restore_statics() {
  const auto middle = snapshot.begin() + std::ssize(pieces[0]);
  std::copy(snapshot.begin(), middle, pieces[0].begin());
  std::copy(middle, snapshot.end(), pieces[1].begin());
}

void snapshot_statics(std::span<char> data, Target& target) {
  char* const end = data.data() + data.size();
  char* const counters =
      std::clamp(reinterpret_cast<char*>(coverage::counters().data()), data.data(), end);
  pieces = {{{data.data(), counters}, {std::min(counters + coverage::block_count(), end), end}}};
  if (data.size() > kLargestSnapshot || program_has_thread_locals()) {
    target.contract.isolated = true;
    return;
  }
  for (const std::span<char> piece : pieces)
    snapshot.insert(snapshot.end(), piece.begin(), piece.end());
  has_snapshot = true;
  if (!target.contract.isolated) target.entry.restore_statics = restore_statics;
}

bool is_static(std::uint64_t address, std::uint64_t size) {
  return std::any_of(pieces.begin(), pieces.end(), [&](std::span<char> piece) {
    const std::uint64_t offset = address - reinterpret_cast<std::uint64_t>(piece.data());
    return offset < piece.size() && size <= piece.size() - offset;
  });
}

std::uint64_t hash_statics() {
  std::uint64_t hash = 0;
  for (const std::span<char> piece : pieces)
    hash = 31 * hash + std::hash<std::string_view>()({piece.data(), piece.size()});
  return hash;
}

}  // namespace heapwright
