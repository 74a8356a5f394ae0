// A shared library as it lies in this process.
#pragma once

#include <link.h>

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/system/arena.hpp"

namespace heapwright {

// The loader has mapped and relocated the library, but has not run its constructors: see
// library_main.cpp. So all that it ever does can be watched, and undone.
class Image {
 public:
  // Given the name of a function that the library imports, returns what it is to call, or null.
  using Interposers = std::function<void*(std::string_view name)>;

  // Bytes that differ from the snapshot, by their addresses.
  using Changes = std::vector<std::pair<std::uint64_t, std::vector<char>>>;

  Image(void* handle, std::size_t constructor_bytes);

  // Null if it is not the library's own, but that of one which it depends on.
  void* own_symbol(const char* name) const;
  bool imports(std::string_view name) const;
  // One that it needs and nothing defines, or else empty.
  std::string unresolved_symbol() const;
  std::uint64_t base() const { return map_->l_addr; }
  bool holds(std::uint64_t address) const { return extent_.holds(address, 1); }

  // The library comes last in the loader's order, so that the harness does not allocate from it.
  // This makes its calls of its own functions reach them all the same, as if it came first.
  void rebind(const Interposers& interposers);

  void construct() const;
  void take_snapshot();
  // Back to the snapshot, but for the bytes of `kept`.
  void restore(std::span<std::uint8_t> kept) const;
  // With the main thread's data. Empty if the library has too much data to look through.
  std::optional<Changes> changes(std::span<std::uint8_t> ignored) const;
  static void apply(const Changes& changes);
  // Gives the running thread the thread-local data that a new one has.
  void reset_thread_locals() const;

 private:
  struct Segment {
    Range bytes;
    std::uint64_t copied_end = 0;  // from here on it is pages of zeros
    std::vector<char> copy{};
  };

  std::uint64_t dynamic_value(std::int64_t tag) const;
  std::uint64_t dynamic_address(std::int64_t tag) const;
  template <typename Visit>
  void for_each_binding(Visit visit) const;
  void read_segments(const dl_phdr_info& object);

  void* handle_;
  link_map* map_ = nullptr;
  std::size_t constructor_bytes_;
  Range extent_{UINT64_MAX, 0};
  Range read_only_;  // after relocation
  std::vector<Segment> writable_;
  std::span<const char> thread_image_;
  std::uint64_t thread_bytes_ = 0;
  std::uint64_t thread_offset_ = 0;  // from the thread pointer
};

}  // namespace heapwright
