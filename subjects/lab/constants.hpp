#pragma once

#include "subjects/reading/unit.hpp"
#include "subjects/subject/lab_config.hpp"

namespace heapwright {

// The constants of the config.h in the folder. One that the compiler rejects counts as absent.
LabConfig read_lab_config(const fs::path& folder, const Compiler& compiler);

// Adds the constants that the config lacks, from the headers of the allocator and from its memlib.
void add_constants(LabConfig& config, const std::vector<Unit>& units);

// Drops those that no file of the handout mentions, which a submission's own header has brought.
void keep_constants_of(const std::vector<fs::path>& handout, LabConfig& config);

// What a macro such as ALIGNMENT or portBYTE_ALIGNMENT says that blocks are aligned to.
std::optional<std::uint64_t> alignment_among(const LabConfig& config);
// The source's own ALIGNMENT, which shows only what its author aimed at.
std::optional<std::uint64_t> alignment_in_source(const Unit& unit);

}  // namespace heapwright
