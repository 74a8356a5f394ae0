// A small change to the target, which the tracer makes each time that it passes one site.
#pragma once

#include <array>

#include "diagnosis/repairs/sites.hpp"

namespace heapwright {

enum class Edit : std::uint8_t {
  kOperator,      // `op` for the site's own
  kLeftOperand,   // operand 0 for the site's left one
  kRightOperand,  // likewise
  kConstant,      // the value becomes operand 0
  kAdjust,        // the value becomes op(value, operand 0)
  kClamp,         // likewise, with a minimum or a maximum
  kVariable,      // the value becomes that of another variable, operand 0
  kSkip,          // an assignment, a store or a call is left out
  kCallee,        // `function` is called instead
  // && for ||, or the reverse. The test becomes operand 0, which goes on to the partner's test.
  // Where it would have gone on anyway, that one becomes operand 1.
  kConnective,
  // The rest put in a statement.
  kCall,    // function(operands...)
  kHoist,   // likewise, and the call at `other` is left out
  kStore,   // *(operand 0 + operand 1) = op(what is there, operand 2)
  kAssign,  // the variable `other` = op(itself, operand 0)
  kGuard,   // if (op(operand 0, operand 1)) return operand 2
  // No change of the code: before the load that has the number in operand 0, operand 1 is stored.
  kPatch,
};

// A constant, or that plus a value which the running function has at hand.
struct Operand {
  std::uint64_t constant = 0;
  SiteId slot = kNone;
  std::uint8_t loaded_bytes = 0;  // if so, that is only the address of the value

  auto operator<=>(const Operand&) const = default;
};

struct Repair {
  SiteId site = kNone;
  Edit edit = Edit::kOperator;
  Operator op = Operator::kRight;
  std::array<Operand, 4> operands{};
  std::uint32_t function = kNone;
  SiteId other = kNone;
  std::uint8_t bytes = 0;    // of a store
  bool is_in_macro = false;  // so it is made at each twin of the site
  SiteId partner = kNone;    // where the next statement gets the same change, as a footer's does

  // Of a store: it is only left out where it goes through NULL.
  bool skips_only_null() const { return edit == Edit::kSkip && op == Operator::kBelow; }
  bool is_on_two_lines() const { return partner != kNone && edit != Edit::kConnective; }
  bool inserts() const { return edit >= Edit::kCall; }
};

// The subject of "mends this sequence", such as "using <= in place of <".
std::string text_of(const Repair& repair, const SiteTable& table);

}  // namespace heapwright
