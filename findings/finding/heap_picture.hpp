#pragma once

#include "diagnosis/explain/messages.hpp"

namespace heapwright {

// The few blocks and the list that a breach concerns, before and after the call, as lines of text.
std::string draw_damage(const Damage& damage);

}  // namespace heapwright
