#include <gtest/gtest.h>

#include "subjects/interface/macro_binding.hpp"
#include "subjects/interface/static_heap.hpp"

namespace heapwright {
namespace {

const Type kNumber{Type::Kind::kInteger, Type::Pointee::kOpaque, false, 8, "unsigned long"};
const Type kBlock{Type::Kind::kPointer, Type::Pointee::kBytes, false, 1, "void *"};

Function resizer_with(const Words& numbers) {
  Function function;
  function.name = "f";
  function.result = kBlock;
  function.parameters = {{"p", kBlock}};
  for (const std::string& name : numbers) function.parameters.push_back({name, kNumber});
  return function;
}

std::string text_of(const std::optional<Binding>& binding) {
  return binding ? binding->text() : "";
}

std::string call_through(std::string_view definition) {
  const std::optional<Forwarding> macro = read_forwarding(definition);
  if (!macro) return "";
  Unit unit;
  unit.forwardings["m"] = *macro;
  unit.declarations.constants = {{name_of_argument("m", 1), 4, {}}};
  return text_of(bind_macro(unit, "m", resizer_with({"a", "b"}), Job::kRealloc, nullptr));
}

TEST(Macros, PassOnTheirParametersAndConstants) {
  EXPECT_EQ(call_through("(p, n) f(p, MAY_MOVE | 0, n)"), "f($block, 4, $size)");
  EXPECT_EQ(call_through("(p,n) ( f ((p), g(1, 2), ((n))) )"), "f($block, 4, $size)");
}

TEST(Macros, ThatDoMoreThanCallAreLeftAlone) {
  EXPECT_EQ(call_through("(p, n) f(p, 0, n) + f(p, 0, n)"), "");
  EXPECT_EQ(call_through("(p, n) f(p, 0, (n) * 2)"), "");
  EXPECT_EQ(call_through("(p, n) f(p, n)"), "");
  EXPECT_EQ(call_through("(p, n)"), "");
  EXPECT_EQ(call_through(" f + 1"), "");
}

TEST(Reallocs, MayTakeFlagsBeforeTheSize) {
  EXPECT_EQ(text_of(bind(resizer_with({"flags", "n"}), Job::kRealloc, nullptr)),
            "f($block, 0, $size)");
  EXPECT_EQ(text_of(bind(resizer_with({"count", "n"}), Job::kRealloc, nullptr, false)), "");
}

TEST(Reallocs, ThatTakeAnOldSizeAreNoRecalloc) {
  EXPECT_EQ(text_of(bind(resizer_with({"count", "n"}), Job::kRecalloc, nullptr)),
            "f($block, $count, $size)");
  EXPECT_EQ(text_of(bind(resizer_with({"old_size", "n"}), Job::kRecalloc, nullptr)), "");
}

TEST(StaticHeaps, AreAlignedAsDeclaredAndNoFurther) {
  Unit unit;
  for (const std::uint64_t alignment : {1U, 256U, 8U}) {
    Variable& array = unit.declarations.variables.emplace_back();
    array.symbol = std::to_string(alignment);
    array.bytes = 5000 + alignment;
    array.alignment = alignment;
    array.is_blank_storage = true;
  }
  const StaticHeap heap = find_static_heap({unit}, {"1", "256", "8"}, false, "");
  ASSERT_EQ(heap.arrays.size(), 3U);
  std::uint64_t end = 0;
  for (std::size_t index = 0; index < heap.arrays.size(); ++index) {
    const std::uint64_t alignment = heap.arrays[index].alignment;
    EXPECT_EQ(heap.offsets[index] % (2 * alignment), alignment);
    EXPECT_GE(heap.offsets[index], end);
    end = heap.offsets[index] + heap.arrays[index].bytes;
  }
  EXPECT_EQ(heap.alignment + heap.bytes, end);
}

}  // namespace
}  // namespace heapwright
