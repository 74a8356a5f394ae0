// What has been read from the source of an allocator with a malloc and a free.
#pragma once

#include "subjects/heap_source.hpp"
#include "subjects/lab/dialect.hpp"
#include "subjects/project/assembly.hpp"

namespace heapwright {

struct SourceReading {
  Project& project;
  Assembly assembly;
  Interface interface;
  Memlib memlib{};
  HeapSource heap{};
  const Dialect* dialect = nullptr;  // of a lab

  bool is_adapter() const { return interface.style == Interface::Style::kAdapter; }
  // A lab that is handed its memory only looks like a course's, so no rule of that course binds it.
  Basis basis_of_dialect() const {
    return dialect != nullptr && !interface.takes_segment() ? Basis::kStandard : Basis::kGuessed;
  }
};

}  // namespace heapwright
