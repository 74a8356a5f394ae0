#pragma once

#include "diagnosis/repairs/shape.hpp"
#include "diagnosis/repairs/weights.hpp"

namespace heapwright {

// A change that only steers round the fault also passes the tests. It gives itself away by
// changing what sequences did that passed already, by leaving code unused, by wasting memory, or by
// leaving the heap against its rules. Shares go from 0 to 1.
struct TriedRepair {
  Repair repair;
  Shape shape{};
  float mended = 0;      // of the failing tests
  float broken = 0;      // of the passing tests
  float changed = 0;     // of the passing tests: other addresses
  float refusing = 0;    // of all tests: more NULLs than need be
  float wasted = 0;      // of the heap, over the tightest of them
  float disordered = 0;  // of all tests: a broken rule that another repair does not leave
  float left = 0;    // of the tests that fail in other ways, over the fewest that a repair leaves
  float unused = 0;  // no share, but a count: statements that most other repairs reach
  float flattened = 0;    // a count too: values that vary with most other repairs, and not with it
  float leaks = 0;        // of the heap in the long tests, over the tightest
  float fails_later = 0;  // of the long tests that another repair passes
  float most_mended = 1;  // by any one repair that breaks no test
  bool decides_nothing = false;  // it makes a comparison come out the same in every test
  bool idles_suspect = false;    // no test takes a path any more that told the failing ones apart
  bool passes_long_tests = false;

  // With it, the target passes all that it was tried on.
  bool is_complete() const {
    return mended == 1 && broken + disordered == 0 && passes_long_tests && !decides_nothing;
  }
  // Those of its line are left at 0.
  Features features() const;
};

}  // namespace heapwright
