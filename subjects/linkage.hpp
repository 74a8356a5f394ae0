// Tells the subject where its functions lie, and how a stand-alone C program would call them.
#pragma once

#include "subjects/heap_source.hpp"
#include "subjects/project/assembly.hpp"

namespace heapwright {

void attach_lines(Subject& subject, const std::vector<Unit>& units, const Interface& interface);

// `length` is as for AdapterText.
Linkage linkage_of(const Assembly& assembly, const Interface& interface, const Memlib& memlib,
                   const HeapSource& source, const Contract& contract, std::uint64_t length);

}  // namespace heapwright
