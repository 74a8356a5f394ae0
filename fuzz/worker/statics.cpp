#include "fuzz/worker/statics.hpp"

#include <link.h>

#include <algorithm>
#include <vector>

#include "fuzz/worker/coverage.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kLargestSnapshot = 2 * kMiB;

struct Snapshot {
  char* address;
  std::vector<char> bytes;
};

std::vector<Snapshot> snapshots;

void restore_statics() {
  for (const Snapshot& snapshot : snapshots)
    std::copy(snapshot.bytes.begin(), snapshot.bytes.end(), snapshot.address);
}

// The first object that the loader lists is the program.
bool program_has_thread_locals() {
  return dl_iterate_phdr([](dl_phdr_info* object, std::size_t /*size*/,
                            void* /*context*/) { return object->dlpi_tls_modid != 0 ? 1 : -1; },
                         nullptr) == 1;
}

}  // namespace

void snapshot_statics(std::span<char> data, Target& target) {
  if (data.size() > kLargestSnapshot || program_has_thread_locals()) target.traits.isolated = true;
  if (target.traits.isolated) return;
  // The coverage counters lie among the data, and are not the target's to reset.
  char* const end = data.data() + data.size();
  char* const counters =
      std::clamp(reinterpret_cast<char*>(coverage::counters().data()), data.data(), end);
  char* const rest = std::min(counters + coverage::block_count(), end);
  snapshots = {{data.data(), {data.data(), counters}}, {rest, {rest, end}}};
  target.entry.restore_statics = restore_statics;
}

}  // namespace heapwright
