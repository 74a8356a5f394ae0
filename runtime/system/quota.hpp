// Decides which requests for memory are refused: the chosen one, and all that go past the limit.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace heapwright {

enum class Request : std::uint8_t {
  kSbrk,
  kMmap,
  kMunmap,
  kMremap,
  kMprotect,
  kMadvise,
  kMalloc,
  kFree
};

constexpr std::string_view name_of(Request request) {
  constexpr std::array<std::string_view, 8> kNames{"sbrk",     "mmap",    "munmap", "mremap",
                                                   "mprotect", "madvise", "malloc", "free"};
  return kNames[static_cast<std::size_t>(request)];
}

// Bytes of address space, and those of them that can be written.
struct Holdings {
  std::uint64_t mapped = 0;
  std::uint64_t writable = 0;
};

class Quota {
 public:
  Holdings limit{UINT64_MAX, UINT64_MAX};
  std::uint64_t requests_until_refusal = 0;
  // Meanwhile no request is chosen for a refusal, or counted towards one.
  bool is_lenient = false;

  // Whether a request may add `more` to what is `held`. If not, the refusal is noted.
  bool admits(Request request, Holdings held, Holdings more) {
    const auto fits = [](std::uint64_t bytes, std::uint64_t now, std::uint64_t most) {
      return bytes <= most - std::min(most, now);
    };
    ++requests_;
    const bool is_chosen =
        !is_lenient && requests_until_refusal > 0 && --requests_until_refusal == 0;
    if (!is_chosen && fits(more.mapped, held.mapped, limit.mapped) &&
        fits(more.writable, held.writable, limit.writable))
      return true;
    note_refusal(request, std::max(more.mapped, more.writable));
    return false;
  }

  void note_refusal(Request request, std::uint64_t bytes) {
    bytes = std::max<std::uint64_t>(bytes, 1);
    refused_bytes_ = refused_bytes_ == 0 ? bytes : std::min(refused_bytes_, bytes);
    has_refused_munmap_ = has_refused_munmap_ || request == Request::kMunmap;
    ++refusals_;
  }

  // The smallest request that was refused since `forget_refusal`, or 0.
  std::uint64_t refused_bytes() const { return refused_bytes_; }
  void forget_refusal() { refused_bytes_ = 0; }
  // No allocator can help losing the pages that it is not allowed to give back.
  bool has_refused_munmap() const { return has_refused_munmap_; }
  std::uint64_t requests() const { return requests_; }
  std::uint64_t refusals() const { return refusals_; }

 private:
  std::uint64_t requests_ = 0;
  std::uint64_t refusals_ = 0;
  std::uint64_t refused_bytes_ = 0;
  bool has_refused_munmap_ = false;
};

}  // namespace heapwright
