// What the name of a function says about its job.
#pragma once

#include <array>
#include <set>

#include "support/process.hpp"

namespace heapwright {

enum class Job : std::uint8_t {
  kInit,
  kMalloc,
  kFree,
  kRealloc,
  kCalloc,
  kMemalign,
  kUsableSize,
  kCheck,
  kAddPool,
  kRecalloc,
  kRezalloc,
  // Only the settings can give these two.
  kResizePool,
  kCall,
  // Only of classes, arenas and fixed pools.
  kReset,
  kMark,
  kRewind,
  kDestroy,
  kConstruct
};

// As in heapwright.toml, and after "heapwright_" in an adapter.
inline constexpr std::array<std::string_view, 18> kJobNames{
    "init",        "malloc", "free",     "realloc",  "calloc",   "memalign",
    "usable_size", "check",  "add_pool", "recalloc", "rezalloc", "resize_pool",
    "calls",       "reset",  "mark",     "rewind",   "destroy",  "construct"};

constexpr std::string_view name_of(Job job) { return kJobNames[static_cast<std::size_t>(job)]; }

using WordSet = std::set<std::string, std::less<>>;

// "pvPortMalloc" is pv, port, malloc.
Words words_in(std::string_view name);
// Whether any of these is a whole word of the name.
bool has_word(std::string_view name, std::initializer_list<std::string_view> wanted);
// Whether any of these stands anywhere in the name, in any case.
bool has_part(std::string_view name, std::initializer_list<std::string_view> parts);

// The functions of one allocator differ only in the part of their names that tells the job.
struct Family {
  std::string key;        // the rest, such as "my|" or "lwmem|ex"
  bool is_usual = false;  // the part is libc's own name for the job
};

// Each way in which the name can be that of this job. Not for init, check and add_pool.
std::vector<Family> families_of(std::string_view name, Job job);

// For init, check and add_pool, whose names are freer: 0 if the name cannot be that of the job in
// the family, and more the closer it is.
int closeness(std::string_view name, Job job, const std::string& family);

}  // namespace heapwright
