// The places in a traced target at which it calls the tracer. heapwright-instrument writes this
// table while it instruments the target.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "diagnosis/repairs/operators.hpp"

namespace heapwright {

using SiteId = std::uint32_t;
inline constexpr std::uint32_t kNone = UINT32_MAX;
// The table's file, which lies beside the traced worker.
inline constexpr const char* kSiteTableFile = "sites";

enum class SiteKind : std::uint8_t {
  kEntry,
  kParameter,
  kStatement,  // where a line or a block begins, or a block ends
  kArithmetic,
  kComparison,
  kOffset,  // from a pointer, to an element or a member
  kRead,    // of a local variable
  kAssignment,
  kLoad,
  kStore,
  kCopy,
  kMove,
  kSet,
  kArgument,
  kCall,
  kResult,
  kReturn,
};

struct Site {
  SiteKind kind = SiteKind::kStatement;
  Operator op = Operator::kLeft;
  std::uint8_t bits = 64;
  bool is_pointer = false;
  bool left_is_constant = false;  // of a site with one value: that value
  bool right_is_constant = false;
  bool can_return = false;  // of a statement: the function can be left here
  std::uint32_t function = 0;
  std::uint32_t line = 0;
  std::uint32_t column = 0;  // in the preprocessed line
  // Of an operator in a macro's definition: the first site that it has been expanded to.
  SiteId twin = kNone;
  // The site that holds this one's last value. All reads and assignments of a variable share one.
  SiteId slot = 0;
  std::uint32_t name = kNone;     // of the variable, the static or the function that is called
  std::uint32_t callee = kNone;   // of a call, if the target defines it
  std::uint32_t array_bytes = 0;  // of an offset to an element that is read or written

  bool is_write() const { return kind >= SiteKind::kStore && kind <= SiteKind::kSet; }
  bool is_variable() const { return kind == SiteKind::kAssignment || kind == SiteKind::kRead; }
};

struct TracedFunction {
  std::string name;
  std::string file;
  std::string signature;    // a letter for the result and each parameter: v, i, p, or ? for others
  bool is_foreign = false;  // a system header's, or an adapter's: never at fault
  bool is_accessor = false;
  bool is_generated = false;  // a part of the adapter that Heapwright wrote
  SiteId first_site = 0;
  SiteId end_site = 0;
};

struct SiteTable {
  std::vector<Site> sites;
  std::vector<TracedFunction> functions;
  std::vector<std::string> names;

  const TracedFunction& function_of(SiteId site) const { return functions[sites[site].function]; }
};

}  // namespace heapwright
