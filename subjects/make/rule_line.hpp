// The line that starts a rule, or gives a variable a value for some targets.
#pragma once

#include "subjects/make/rules.hpp"

namespace heapwright {

// Adds what the line says to the Makefile. Returns the new rule, or null if it starts none.
MakeRule* read_rule_line(std::string_view line, MakeRules& makefile);

}  // namespace heapwright
