#pragma once

#include <set>

#include "diagnosis/repairs/sites.hpp"

namespace heapwright {

// The assignments that give the local variables of the statement at `site` their values, and those
// that they depend on in turn: a backward slice within one function. It goes by the order of the
// source, and leaves out the parameters, whose values are the caller's doing.
std::set<SiteId> assignments_behind(SiteId site, const SiteTable& table);

}  // namespace heapwright
