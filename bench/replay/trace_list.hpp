// Which traces a command runs. All of these throw InputError.
#pragma once

#include "subjects/subject/lab_config.hpp"
#include "traces/trace.hpp"

namespace heapwright {

// A folder stands for the .rep files in it, or else for those in its subfolders.
std::vector<fs::path> expand_traces(const Words& inputs);

// The course's list if it has one, from `folder` if that is given. Otherwise all that `folder`
// holds, or the shipped traces.
std::vector<fs::path> default_traces(const LabConfig& config, const std::string& folder);

// Prints their warnings.
std::vector<Trace> read_traces(const std::vector<fs::path>& files);

}  // namespace heapwright
