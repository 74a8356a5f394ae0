#pragma once

#include "diagnosis/repairs/repair.hpp"

namespace heapwright {

// "with <= in place of <", "with a call of drop(p) put in"
std::string text_of(const Repair& repair, const SiteTable& table);

}  // namespace heapwright
