#include <fmt/core.h>

#include "diagnosis/repairs/repair.hpp"

namespace heapwright {
namespace {

class RepairText {
 public:
  RepairText(const Repair& repair, const SiteTable& table)
      : repair_(repair), table_(table), site_(table.sites[repair.site]) {}

  std::string str() const {
    switch (repair_.edit) {
      case Edit::kOperator:
        return other_operator();
      case Edit::kLeftOperand:
      case Edit::kRightOperand:
        if (site_.kind == SiteKind::kOffset) return fmt::format("an offset of {} bytes", number());
        return fmt::format("using {} as the constant {} {}", number(),
                           repair_.edit == Edit::kLeftOperand ? "before" : "after",
                           symbol_of(site_.op));
      case Edit::kConstant:
        if (site_.kind == SiteKind::kComparison)
          return fmt::format("making its test with {} always {}", symbol_of(site_.op),
                             number() != 0);
        return fmt::format("using {} as {}", number(), subject());
      case Edit::kAdjust:
        return adjustment();
      case Edit::kClamp:
        return fmt::format("keeping {} at {} {}", subject(),
                           repair_.op == Operator::kMinimum ? "most" : "least", operand(0));
      case Edit::kVariable:
        if (repair_.operands[0].loaded_bytes != 0)
          return fmt::format("reading {} from {}", subject(), place_at(""));
        if (operand(0) == subject()) return fmt::format("using {} as it was passed in", subject());
        return fmt::format("using {} in place of {}", operand(0), subject());
      case Edit::kSkip:
        if (repair_.skips_only_null()) return "a test for NULL before it writes";
        return site_.kind == SiteKind::kCall ? "removing its call of " + name()
                                             : "removing its store";
      case Edit::kCallee:
        return site_.kind == SiteKind::kCopy
                   ? "calling memmove in place of memcpy"
                   : fmt::format("calling {} in place of {}", callee(), name());
      case Edit::kConnective:
        return "using && in place of ||, or the reverse,";
      case Edit::kCall:
        return fmt::format("a call of {} is missing here. Adding it", callee());
      case Edit::kHoist:
        return fmt::format("moving its call of {} to line {}", callee(), site_.line);
      case Edit::kStore:
        return fmt::format("a store is missing here, to {}. Adding it", stored_place());
      case Edit::kAssign:
        return fmt::format("an assignment to {} is missing here. Adding it",
                           name_of(table_.sites[repair_.other]));
      default:
        return fmt::format("returning here if {} is {}", operand(0),
                           repair_.op == Operator::kEqual
                               ? (repair_.operands[1].constant == 0 ? "0" : "-1")
                               : "huge");
    }
  }

 private:
  std::int64_t number() const {
    return as_signed(repair_.operands[0].constant, site_.bits == 1 ? 64 : site_.bits);
  }
  std::string name_of(const Site& site) const {
    return site.name == kNone ? "" : table_.names[site.name];
  }
  std::string name() const { return name_of(site_); }
  std::string callee() const { return table_.functions[repair_.function].name; }

  std::string value_at(const Site& site) const {
    const std::string name = name_of(site);
    if (name.empty() || name == "retval")
      return site.kind == SiteKind::kLoad    ? "what it reads"
             : site.kind == SiteKind::kStore ? "what it writes"
                                             : "the value";
    if (site.kind == SiteKind::kArgument) return "an argument of " + name;
    return site.kind == SiteKind::kResult ? "the result of " + name : name;
  }
  std::string subject() const {
    return site_.kind == SiteKind::kReturn ? "its result" : value_at(site_);
  }

  std::string operand(std::size_t index) const {
    const Operand& operand = repair_.operands[index];
    return operand.slot == kNone ? std::to_string(operand.constant)
                                 : value_at(table_.sites[operand.slot]);
  }

  std::string adjustment() const {
    if (repair_.operands[0].slot != kNone) {
      return fmt::format("making {} {} by {}", subject(),
                         repair_.op == Operator::kAdd ? "larger" : "smaller", operand(0));
    }
    if (repair_.op == Operator::kAdd && site_.is_pointer)
      return fmt::format("moving {} {} by {} bytes", subject(), number() < 0 ? "back" : "on",
                         std::abs(number()));
    if (repair_.op == Operator::kAdd)
      return fmt::format("making {} {} by {}", subject(), number() < 0 ? "smaller" : "larger",
                         std::abs(number()));
    return repair_.op == Operator::kOr ? fmt::format("applying | {} to {}", number(), subject())
                                       : fmt::format("applying & ~{} to {}", ~number(), subject());
  }

  std::string other_operator() const {
    if (site_.kind > SiteKind::kOffset) return "using the opposite of " + subject();
    if (repair_.op == Operator::kLeft || repair_.op == Operator::kRight)
      return fmt::format("removing the operand {} its {}",
                         repair_.op == Operator::kLeft ? "after" : "before", symbol_of(site_.op));
    if (site_.kind == SiteKind::kOffset) return "reversing the sign of its offset";
    if (symbol_of(repair_.op) == symbol_of(site_.op))
      return fmt::format("making its {} {}", symbol_of(site_.op),
                         repair_.op >= Operator::kSignedBelow ? "signed" : "unsigned");
    return fmt::format("using {} in place of {}", symbol_of(repair_.op), symbol_of(site_.op));
  }

  std::string stored_place() const {
    if (repair_.operands[0].slot == kNone) return "a static variable";
    const Site& base = table_.sites[repair_.operands[0].slot];
    const bool is_named = base.kind == SiteKind::kAssignment || base.kind == SiteKind::kParameter;
    if (repair_.operands[0].loaded_bytes != 0) return "a block that " + operand(0) + " links to";
    if (!is_named) return "one more word of the heap";
    return place_at(repair_.operands[1].slot == kNone ? "" : " + " + operand(1));
  }

  // The address that the first operand stands for, with `term` added.
  std::string place_at(const std::string& term) const {
    const auto offset = static_cast<std::int64_t>(repair_.operands[0].constant);
    return fmt::format(
        "(char*){}{}{}", operand(0), term,
        offset == 0 ? "" : fmt::format(" {} {}", offset < 0 ? '-' : '+', std::abs(offset)));
  }

  const Repair& repair_;
  const SiteTable& table_;
  const Site& site_;
};

}  // namespace

std::string text_of(const Repair& repair, const SiteTable& table) {
  const std::string text = RepairText(repair, table).str();
  return repair.is_on_two_lines()
             ? fmt::format("{}, here and on line {},", text, table.sites[repair.partner].line)
             : text;
}

}  // namespace heapwright
