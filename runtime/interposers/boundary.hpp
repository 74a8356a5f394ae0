// What a source target gets where it asks the system for memory; see flags/link.
#pragma once

#include <vector>

#include "checker/model/range_set.hpp"
#include "runtime/loading/target.hpp"

namespace heapwright::boundary {

// From now on, requests are served as these contract say. They have to outlive the target.
void open(const Contract& contract);

struct Taken {
  Range block;
  bool is_aligned = false;  // to more than malloc promises
  bool is_zero = false;
  std::uint64_t address_to_keep = 0;  // if it asked for a place, or for a low one
};

// While there is a list, requests go to the real system and what they get is added to it.
void list_requests_in(std::vector<Taken>* list);

}  // namespace heapwright::boundary
