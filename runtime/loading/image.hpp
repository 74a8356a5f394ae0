// A target's code and data as they lie in this process: a shared library, or the program itself.
#pragma once

#include <link.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "checker/model/range_set.hpp"

namespace heapwright {

// The loader has mapped and relocated it, but has been kept from running its constructors: see
// workers/held_constructors.hpp. So all that it ever does can be watched, and undone.
class Image {
 public:
  // Given the name of a function that the target imports, returns what it is to call, or null.
  using Interposers = std::function<void*(std::string_view name)>;

  // `handle` is from dlopen. `constructor_bytes` is the length of the table that was held back.
  Image(void* handle, std::size_t constructor_bytes);

  // Null if it is not the target's own, but that of a library which it depends on.
  void* own_symbol(const char* name) const;
  bool imports(std::string_view name) const;
  // One that it needs and nothing defines, or else empty.
  std::string unresolved_symbol() const;
  std::uint64_t base() const { return map_->l_addr; }
  bool is_program() const { return map_->l_prev == nullptr; }
  bool holds(std::uint64_t address) const { return extent_.holds(address, 1); }

  // A library comes last in the loader's order, so that the harness does not allocate from it.
  // This also makes its calls of its own functions reach them, as if it came first.
  void rebind(const Interposers& interposers);
  void construct() const;

  // Its writable data, but for what the loader seals.
  const std::vector<Range>& data() const { return data_; }
  // Data from here on has no bytes in the file.
  std::uint64_t end_of_file() const { return end_of_file_; }
  // Those of the running thread, and what they hold in a new one.
  Range thread_locals() const;
  void reset_thread_locals() const;

 private:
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
  std::vector<Range> data_;
  std::uint64_t end_of_file_ = 0;
  std::span<const char> thread_image_;
  std::uint64_t thread_bytes_ = 0;
  std::uint64_t thread_offset_ = 0;  // from the thread pointer
};

}  // namespace heapwright
