#include "fuzz/engines/minimiser.hpp"

#include <algorithm>
#include <bit>

#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/search_space.hpp"
#include "runtime/monitor/coverage.hpp"

namespace heapwright {

void minimise_corpus(Runner& runner, const fs::path& folder) {
  std::vector<std::pair<std::string, fs::path>> inputs;
  for (const fs::path& file : files_in(folder)) inputs.emplace_back(read_file(file), file);
  std::stable_sort(inputs.begin(), inputs.end(), [](const auto& one, const auto& other) {
    return one.first.size() < other.first.size();
  });

  const SearchSpace space{runner.target().contract, runner.target().contract.ops};
  // For each block, a bit for each order of magnitude of the times that it ran.
  std::vector<unsigned> seen(coverage::counters().size());
  for (const auto& [bytes, file] : inputs) {
    const std::optional<Sequence> calls = decode(Bytes(bytes.begin(), bytes.end()));
    // What is not ours to read is not ours to remove.
    if (!calls) continue;
    coverage::clear();
    runner.run(space.confine(*calls), {Checking::kNever, true, 4});
    bool adds_coverage = false;
    for (const std::size_t block : coverage::reached()) {
      const unsigned magnitude = std::bit_floor(coverage::counters()[block]);
      adds_coverage = adds_coverage || (seen[block] & magnitude) == 0;
      seen[block] |= magnitude;
    }
    if (!adds_coverage) fs::remove(file);
  }
}

}  // namespace heapwright
