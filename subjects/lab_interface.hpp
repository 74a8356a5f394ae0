// The functions that a lab allocator defines, and the adapter that gives them one shape.
#pragma once

#include <array>

#include "subjects/source_scan.hpp"
#include "subjects/subject.hpp"

namespace heapwright {

enum class Dialect : std::uint8_t { kClassic, kCmu, kCmu2020, kUstc, kRanges };

struct DialectInfo {
  std::string_view name;
  std::uint64_t alignment;
  std::uint64_t heap_limit;
};

inline constexpr std::array<DialectInfo, 5> kDialects{{{"classic", 8, 20 * kMiB},
                                                       {"cmu", 8, 100 * kMiB},
                                                       {"cmu2020", 16, 100 * kMiB},
                                                       {"ustc", 16, 1024 * kMiB},
                                                       {"ranges", 8, 20 * kMiB}}};

constexpr const DialectInfo& info(Dialect dialect) {
  return kDialects[static_cast<std::size_t>(dialect)];
}

// Our mm.h has this word where the prototypes belong that differ between courses.
inline constexpr std::string_view kPrototypesMarker = "HEAPWRIGHT_PROTOTYPES";

class LabInterface {
 public:
  // With `own_memlib`, the allocator's mem_init has to be called before mm_init.
  LabInterface(const SourceScan& scan, bool own_memlib, bool is_cxx);

  Dialect guess_dialect() const;
  const Function* checker() const { return checker_; }
  CheckerSense checker_sense() const;
  bool sbrk_takes_int() const;

  // The scanned text with the prototypes filled in, and then the functions of heapwright/adapter.h.
  std::string adapted_text() const;
  void describe_for_c(Linkage& linkage) const;

 private:
  std::string init_succeeds() const;
  std::string checker_call() const;
  std::string prototypes() const;
  bool checker_gives_verdict() const;
  bool takes_ranges() const;

  const SourceScan& scan_;
  bool own_memlib_;
  bool is_cxx_;
  const Function* init_;
  const Function* checker_ = nullptr;
};

}  // namespace heapwright
