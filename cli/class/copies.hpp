// A submission is built from a copy, so that the course's files can replace its own, and so that
// what was graded stays on record.
#pragma once

#include <set>

#include "cli/class/roster.hpp"

namespace heapwright {

// Each distinct trace once, since most submissions bring the same ones.
using TracePool = std::set<std::string>;

// Makes each submission's copy, or sets its error. Call it before starting any thread.
void make_copies(std::vector<Submission>& submissions, const ClassPlan& plan, TracePool& traces);

}  // namespace heapwright
