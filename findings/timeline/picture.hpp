// Chooses the blocks that a call concerns, and sets out their tags and links.
#pragma once

#include "diagnosis/structure/reading.hpp"
#include "findings/timeline/messages.hpp"
#include "findings/timeline/store_log.hpp"

namespace heapwright {

struct Scene {
  const HeapImage& image;
  const HeapLayout* layout;    // null if it is unknown
  const HeapReading& reading;  // then empty
  const StoreLog& stores;
  std::uint64_t returned = 0;  // by the call
  std::uint64_t at_fault = 0;  // the address of a failure
};

Picture picture_of(const Scene& scene);

}  // namespace heapwright
