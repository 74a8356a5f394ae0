// The pieces that the C programs of findings are written with.
#pragma once

#include <map>
#include <string>

#include "checker/contract/contract.hpp"

namespace heapwright {

using TemplateValues = std::map<std::string, std::string, std::less<>>;
using TemplateSwitches = std::map<std::string, bool, std::less<>>;

// A line that starts with "?name " is kept only if that switch is on. "@NAME@" becomes its value.
std::string fill_in(const char* name, const TemplateSwitches& switches,
                    const TemplateValues& values);

std::string c_size(std::uint64_t size, const Contract& contract);

}  // namespace heapwright
