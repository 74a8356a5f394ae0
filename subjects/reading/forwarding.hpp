// A macro that only calls a function, or is another name for one.
#pragma once

#include <optional>

#include "support/process.hpp"

namespace heapwright {

struct Forwarding {
  std::string callee;
  bool is_alias = false;
  Words parameters{};
  Words arguments{};  // without the brackets round each
};

// `rest` is what follows the name in a #define.
std::optional<Forwarding> read_forwarding(std::string_view rest);

// The name under which a macro's argument is among a unit's constants, if it is one.
std::string name_of_argument(std::string_view macro, std::size_t index);

}  // namespace heapwright
