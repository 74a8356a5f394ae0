// Textbook designs on the user's traces, to see what one change of policy is worth.
#pragma once

#include "bench/advice/account.hpp"
#include "subjects/subject/worker_client.hpp"

namespace heapwright {

// A textbook design with its options. See docs/designs.md.
struct Policies {
  std::string design;
  std::uint64_t chunk = 0;
  std::string realloc = "copy";
  std::uint64_t back = 0;

  std::string name() const;
};

inline constexpr const char* kOneListDesign = "explicit-first";
inline constexpr const char* kClassesDesign = "segregated-first";

// For each trace, or none where it is not measured.
using Utilisations = std::vector<std::optional<double>>;

class Yardstick {
 public:
  explicit Yardstick(const std::vector<TraceAccount>& traces) : traces_(traces) {}

  // Those with the allocator's own growth step whose utilisation is closest to its own.
  Policies nearest();
  const Utilisations& utilisations(const Policies& policies);
  // By mallocs and frees together, in each trace.
  std::vector<std::uint64_t> visited_blocks(const Policies& policies) const;

 private:
  const std::vector<TraceAccount>& traces_;
  std::map<std::string, Utilisations> known_;
};

}  // namespace heapwright
