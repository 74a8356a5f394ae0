// What the oracles may know of the memory that an allocator holds.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "checker/contract/contract.hpp"
#include "checker/model/range_set.hpp"

namespace heapwright {

class HeapView {
 public:
  virtual const Contract& contract() const = 0;
  // Whether a block may lie there.
  virtual bool can_hold(std::uint64_t address, std::uint64_t length) const = 0;
  // The bytes that the allocator has been given, and the most that it may have.
  virtual std::uint64_t size() const = 0;
  virtual std::uint64_t limit() const = 0;
  // Under `ulimit -v` or `-d`, the machine itself may have no room.
  virtual bool machine_has(std::uint64_t bytes) const = 0;

  // "heap+0x20", or a plain address for one that is far from the heap.
  virtual std::string place_of(std::uint64_t address) const = 0;
  // "heap+0x20..0x84"
  virtual std::string place_of(std::uint64_t address, std::uint64_t size) const = 0;
  // "the heap is heap+0x0..0x1000", or the same of the piece that is nearest to the address.
  virtual std::string extent_near(std::uint64_t address) const = 0;

  // Runs the program's access to a block. Returns the address at which it faulted, if it did.
  virtual std::optional<std::uint64_t> try_access(const std::function<void()>& access) const = 0;
  virtual void note_written(Range bytes) = 0;

 protected:
  ~HeapView() = default;
};

}  // namespace heapwright
