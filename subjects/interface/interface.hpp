// Which function does which job, worked out from names and types together.
#pragma once

#include <map>

#include "subjects/interface/binding.hpp"
#include "subjects/reading/unit.hpp"
#include "subjects/settings/settings.hpp"

namespace heapwright {

// What stands before the name of an allocator's own malloc, since the worker has one too.
inline constexpr std::string_view kRenamedPrefix = "its_";
inline constexpr std::array kRenamedFunctions{"malloc", "free", "realloc", "calloc", "memalign"};

// The name of a function, or a call of it, without that prefix.
std::string as_written(std::string name);

struct Interface {
  enum class Style : std::uint8_t {
    kAdapter,  // the functions of heapwright/adapter.h
    kLab,      // mm_malloc and the rest, whose rules are well known
    kLibc,     // malloc and the rest
    kOther,
  };

  Style style = Style::kOther;
  std::map<Job, Binding> bindings;
  std::vector<Binding> further_calls{};

  // Of all the functions that are called.
  Words symbols() const;
  const Binding* find(Job job) const;
  const Type* handle() const;
  bool takes_segment() const;
  // "myinit(pool, length), mymalloc(size), ..."
  std::string text() const;
  // The lines of heapwright.toml that say the same.
  std::string as_settings() const;
};

// Those that the setting `calls` names. Throws InputError if one is not there.
std::vector<Binding> find_further_calls(const std::vector<Unit>& units, const Settings& settings,
                                        const Type* handle);

// False for a recalloc or a rezalloc whose parameters are not the usual ones.
bool means_what_its_name_says(const std::vector<Unit>& units, const std::string& symbol);

// Nothing if the first unit has no malloc with a free to match. Throws InputError if there is no
// telling which is meant, or if the settings name what is not there.
std::optional<Interface> find_interface(const std::vector<Unit>& units, const Settings& settings);

}  // namespace heapwright
