#include <gtest/gtest.h>

#include "subjects/shapes/arguments.hpp"
#include "subjects/shapes/fit.hpp"

namespace heapwright {
namespace {

using Holder = Type::Holder;
using TypeKind = Type::Kind;

Type number(std::uint64_t bytes = 8, bool is_signed = false) {
  return {TypeKind::kInteger,
          Type::Pointee::kOpaque,
          is_signed,
          bytes,
          "number",
          Holder::kValue,
          {TypeKind::kInteger, is_signed, bytes, "number"}};
}

Type memory() {
  return {TypeKind::kPointer,
          Type::Pointee::kBytes,
          false,
          0,
          "void *",
          Holder::kPointer,
          {TypeKind::kVoid, false, 0, "void"}};
}

Type range(Holder holder) {
  Type type;
  type.holder = holder;
  type.value = {TypeKind::kOther,
                false,
                8,
                "Range",
                {{"size", TypeKind::kInteger, false, 4}, {"offset", TypeKind::kInteger, false, 4}}};
  return type;
}

Function method(Type result, std::vector<Parameter> parameters) {
  Function function;
  function.name = "f";
  function.result = std::move(result);
  function.parameters = std::move(parameters);
  return function;
}

// Binds a function of a class whose allocating method is `malloc`.
std::string call_of(const Function& function, Job job, const Function& malloc) {
  const AllocatorType type{"Thing", "Thing", true, true};
  Known known{type};
  known.malloc = bind_in_shape(malloc, Job::kMalloc, known);
  if (!known.malloc) return "no malloc";
  known.result = result_of(*known.malloc);
  const std::optional<Binding> binding = bind_in_shape(function, job, known);
  return binding ? binding->text() : "";
}

TEST(Verbs, AreFoundAmongTheAllocatorsOwnWords) {
  const Context arena("Arena", "arena_alloc");
  EXPECT_EQ(verb_in("arena_reset", Job::kReset, arena), Verb{});
  EXPECT_EQ(verb_in("arena_free_all", Job::kReset, arena).value_or(Verb{0, 9}).other_words, 0U);
  EXPECT_EQ(verb_in("reset_statistics", Job::kReset, arena).value_or(Verb{}).other_words, 1U);
  EXPECT_FALSE(verb_in("print_all", Job::kReset, arena));
  EXPECT_TRUE(verb_in("mpfree", Job::kFree, Context("", "mpalloc")));
  for (const char* name : {"realloc", "dealloc", "calloc", "allocated_bytes", "allocator"})
    EXPECT_FALSE(verb_of_malloc(name)) << name;
}

TEST(Verbs, TellACountOfBlocksFromTheirSize) {
  for (const char* name : {"nblocks", "num_pages", "freeFrames"})
    EXPECT_TRUE(names_pages(name) && names_a_count(name)) << name;
  for (const char* name : {"blocksize", "blockSize", "pageSize", "frame_size"})
    EXPECT_FALSE(names_pages(name) || names_a_count(name)) << name;
}

TEST(Verbs, GiveWayToWhatTheStandardMeansByAName) {
  using Standard = AllocatorType::Standard;
  const auto does = [](const char* name, Job job, Standard standard) {
    Function function;
    function.name = name;
    return verb_of(function, job, {"Thing", "Thing", true, true, standard}, {}).has_value();
  };
  EXPECT_TRUE(does("construct", Job::kInit, Standard::kNone));
  EXPECT_FALSE(does("construct", Job::kInit, Standard::kAllocator));
  EXPECT_TRUE(does("release", Job::kReset, Standard::kMemoryResource));
  EXPECT_FALSE(does("release", Job::kDestroy, Standard::kMemoryResource));
}

TEST(Arguments, OfAConstructorFollowFromWhatARequestTakes) {
  const Function sized = method(memory(), {{"bytes", number()}});
  const Function unsized = method(memory(), {});
  const Function chunked = method({}, {{"block_size", number()}});
  EXPECT_EQ(call_of(chunked, Job::kConstruct, unsized), "f($block_size)");
  EXPECT_EQ(call_of(chunked, Job::kConstruct, sized), "f(4096)");
  const Function counted =
      method({}, {{"buffer", memory()}, {"item_size", number()}, {"count", number()}});
  EXPECT_EQ(call_of(counted, Job::kConstruct, unsized), "f($pool, $block_size, $count)");
  const Function defaulted = method(
      {},
      {{"begin", memory()}, {"end", memory()}, {"options", range(Holder::kValue), false, true}});
  EXPECT_EQ(call_of(defaulted, Job::kConstruct, sized), "f($pool, $end)");
  EXPECT_EQ(call_of(method({}, {{"device", range(Holder::kReference)}}), Job::kConstruct, sized),
            "");
}

TEST(Arguments, OfAFreeComeFromTheAnswerToItsRequest) {
  const Function request =
      method(range(Holder::kOptional), {{"size", number()}, {"alignment", number()}});
  EXPECT_EQ(call_of(method({}, {{"r", range(Holder::kConstReference)}}), Job::kFree, request),
            "f($result)");
  EXPECT_EQ(call_of(method({}, {{"offset", number()}, {"size", number()}}), Job::kFree, request),
            "f($result.offset, $result.size)");
  EXPECT_EQ(call_of(method({}, {}), Job::kFree, request), "");
}

TEST(Results, SayHowARequestIsRefused) {
  const auto failure_of = [](const Function& function) {
    return result_of({function, {}}).value_or(Result{{}, false, false, "", "none"}).failure;
  };
  EXPECT_EQ(failure_of(method(number(4, true), {})), "$result < 0");
  EXPECT_EQ(failure_of(method(number(2), {})), "$result == 0xffffu");
  EXPECT_EQ(failure_of(method(range(Holder::kValue), {})),
            "$result.offset == 0xffffffffu || !$result.size");
  EXPECT_EQ(failure_of(method(memory(), {})), "");
  EXPECT_EQ(failure_of(method({}, {})), "none");
}

}  // namespace
}  // namespace heapwright
