// The part of the tracer that makes a repair.
#include <cstring>

#include "diagnosis/experiments/tracer.hpp"

namespace heapwright {

std::optional<std::uint64_t> Tracer::value_of(const Operand& operand) const {
  std::uint64_t value = operand.constant;
  if (operand.slot != kNone) {
    if (slots_[operand.slot].serial != frames_[depth_].serial) return std::nullopt;
    value += slots_[operand.slot].value;
  }
  return operand.loaded_bytes == 0 ? value : peek(value, operand.loaded_bytes);
}

std::optional<std::uint64_t> Tracer::peek(std::uint64_t address, std::uint64_t bytes) const {
  if (!memory_->holds(address, bytes) && !environment->startup.is_static(address, bytes) &&
      !is_in_side_heap(address, bytes))
    return std::nullopt;
  std::uint64_t value = 0;
  std::memcpy(&value, reinterpret_cast<const void*>(address), bytes);
  return value;
}

std::uint64_t Tracer::repaired(SiteId site, std::uint64_t value, std::uint64_t left,
                               std::uint64_t right) {
  if (repair_.edit == Edit::kConnective) {
    if (site == repair_.partner) return would_go_on_ ? repair_.operands[1].constant : value;
    would_go_on_ = value == repair_.operands[0].constant;
    return repair_.operands[0].constant;
  }
  // An assignment that is left out leaves the variable as it was.
  const std::optional<std::uint64_t> operand =
      value_of(repair_.edit == Edit::kSkip ? Operand{0, sites_[site].slot} : repair_.operands[0]);
  return operand ? edited(repair_, sites_[site], {site, value, left, right}, *operand) : value;
}

std::uint64_t edited(const Repair& repair, const Site& site, const Recording::Value& seen,
                     std::uint64_t operand) {
  switch (repair.edit) {
    case Edit::kOperator:
      return evaluate(repair.op, seen.left, seen.right, site.bits);
    case Edit::kLeftOperand:
      return evaluate(site.op, operand, seen.right, site.bits);
    case Edit::kRightOperand:
      return evaluate(site.op, seen.left, operand, site.bits);
    default:
      return evaluate(repair.op, seen.value, operand, site.bits);
  }
}

// Returns what the statement's hook does: 0 to go on, or one more than twice the function's result.
std::uint64_t Tracer::insert_statement() {
  const std::optional<std::uint64_t> first = value_of(repair_.operands[0]);
  if (!first) return 0;
  switch (repair_.edit) {
    case Edit::kGuard: {
      const unsigned bits = sites_[repair_.operands[0].slot].bits;
      if (evaluate(repair_.op, *first, repair_.operands[1].constant, bits) == 0) return 0;
      leave();
      return 2 * repair_.operands[2].constant + 1;
    }
    case Edit::kAssign:
      if (const std::optional<std::uint64_t> old = value_of({0, repair_.other})) {
        slots_[repair_.other].value =
            evaluate(repair_.op, *old, *first, sites_[repair_.other].bits);
        assigned_slot_ = repair_.other;
        assigned_serial_ = frames_[depth_].serial;
      }
      return 0;
    case Edit::kStore:
      insert_store();
      return 0;
    default:
      insert_call();
      return 0;
  }
}

// Both of these come with the test for NULL that their author would have written.
void Tracer::insert_call() {
  std::array<std::uint64_t, 4> arguments{};
  for (std::size_t index = 0; index < arguments.size(); ++index) {
    const Operand& operand = repair_.operands[index];
    const std::optional<std::uint64_t> value = value_of(operand);
    if (!value || (*value == 0 && operand.slot != kNone && sites_[operand.slot].is_pointer)) return;
    arguments[index] = *value;
  }
  using Word = std::uint64_t;
  is_inserting_ = true;
  reinterpret_cast<void (*)(Word, Word, Word, Word)>(usage[repair_.function].address)(
      arguments[0], arguments[1], arguments[2], arguments[3]);
  is_inserting_ = false;
}

void Tracer::insert_store() {
  const auto base = value_of(repair_.operands[0]);
  const auto offset = value_of(repair_.operands[1]);
  const auto value = value_of(repair_.operands[2]);
  if (!base || !offset || !value) return;
  const std::uint64_t address = *base + *offset;
  if (const std::optional<std::uint64_t> old = peek(address, repair_.bytes))
    store(repair_.site, address, repair_.bytes,
          evaluate(repair_.op, *old, *value, 8U * repair_.bytes));
}

}  // namespace heapwright
