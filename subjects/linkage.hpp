// Tells the subject where its functions lie, and how a stand-alone C program would call them.
#pragma once

#include "subjects/heap_source.hpp"
#include "subjects/project/assembly.hpp"

namespace heapwright {

// The functions of the interface, and any others of heapwright/adapter.h that `unit` defines.
Words symbols_to_call(const Interface& interface, const Unit& unit);

void attach_lines(Subject& subject, const std::vector<Unit>& units, const Interface& interface);

// `length` is as for AdapterText.
Linkage linkage_of(const Assembly& assembly, const Interface& interface, const Memlib& memlib,
                   const HeapSource& source, const Contract& contract, std::uint64_t length);

// Adds what follows from the built objects: the libraries that a reproducer needs, and the parts
// that are not instrumented. The subject must have its linkage.
void attach_imports(Subject& subject, const Assembly& assembly,
                    const std::set<std::string>& imports);

}  // namespace heapwright
