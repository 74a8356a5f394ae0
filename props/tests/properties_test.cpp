#include "fuzz/sequences/codec.hpp"
#include "fuzz/sequences/mutator.hpp"
#include "fuzz/targets/fenced_heap.hpp"
#include "props/tests/holds.hpp"
#include "runtime/executor/executor.hpp"
#include "runtime/loading/production_target.hpp"
#include "support/input_error.hpp"
#include "traces/sequence.hpp"
#include "traces/trace.hpp"

namespace heapwright {
namespace {

// Every length in bits is as likely as any other.
std::uint64_t any_number() {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>()) >> below(64);
}

Sequence any_sequence() {
  Sequence calls(below(40));
  for (Call& call : calls) {
    call = {static_cast<Op>(below(kOps.size())), static_cast<Slot>(below(6)), any_number(),
            any_number()};
  }
  return normalised(calls);
}

std::string any_bytes() { return *rc::gen::arbitrary<std::string>(); }

SearchSpace whole_space() {
  return {production_target().contract, production_target().contract.ops};
}

TEST(Machine, TheProductionAllocatorAgreesWithTheModel) {
  Executor executor(production_target());
  EXPECT_TRUE(holds([&] { run_heap_machine(executor, Level::kEdge); }));
}

TEST(Machine, ABrokenAllocatorFailsAndTheSeedIsPrinted) {
  Target target = production_target();
  target.entry.calloc = [](std::size_t count, std::size_t size) {
    return production_target().entry.malloc(count * size);
  };
  Executor executor(target);
  const testing::AssertionResult result = holds([&] { run_heap_machine(executor, Level::kEdge); });
  ASSERT_FALSE(result);
  EXPECT_NE(std::string(result.message()).find("calloc("), std::string::npos);
  EXPECT_NE(std::string(result.message()).find("with seed "), std::string::npos);
}

TEST(Machine, AnErrorOfTheSinkEndsTheDrawingAndKeepsItsType) {
  unsigned drawn = 0;
  const auto sink = [&](const Sequence& /*calls*/) {
    if (++drawn == 5) throw std::bad_alloc();
    return true;
  };
  EXPECT_THROW(generate_with_rapidcheck(whole_space(), 1, 20, sink), std::bad_alloc);
  EXPECT_EQ(drawn, 5U);
}

TEST(SizeClasses, ABlockHoldsItsRequestWithLessThanAGranuleToSpare) {
  EXPECT_TRUE(holds([] {
    const std::size_t request = std::min(any_number(), mm::kMaxRequest);
    const std::size_t size = mm::block_size_for(request);
    RC_ASSERT(size % mm::kAlignment == 0U);
    RC_ASSERT(size - mm::kTagSize >= request);
    RC_ASSERT(size - mm::kTagSize < request + mm::kAlignment);
  }));
}

TEST(SizeClasses, EverySizeLiesBetweenTheEdgesOfItsClass) {
  EXPECT_TRUE(holds([] {
    const std::size_t size = mm::block_size_for(std::min(any_number(), mm::kMaxRequest));
    const unsigned size_class = mm::class_of(size);
    RC_ASSERT(size_class >= mm::kFirstClass && size_class <= mm::kLastClass);
    RC_ASSERT(mm::smallest_size_in(size_class) <= size);
    RC_ASSERT(size_class == mm::kLastClass || size < mm::smallest_size_in(size_class + 1));
  }));
}

TEST(MmCheck, NoCorruptionMakesItCrashHangOrWrite) {
  FencedHeap heap;
  unsigned noticed = 0;
  EXPECT_TRUE(holds([&] {
    heap.restart();
    const std::size_t popular = 1 + below(200);
    for (std::uint64_t count = below(300); count > 0; --count) {
      void* block = heap.allocate(below(2) == 0 ? popular : below(700));
      if (below(3) == 0) heap.release(block);
    }
    RC_ASSERT(!mm::check(heap));
    const std::span<std::byte> bytes = heap.bytes();
    const auto any_word = [&] { return &bytes[below(bytes.size() / mm::kTagSize) * mm::kTagSize]; };
    for (std::uint64_t count = 1 + below(60); count > 0; --count) {
      const std::array<mm::Tag, 3> values{any_number(), address_of(any_word()),
                                          mm::load_word(any_word())};
      mm::store_word(any_word(), values[below(values.size())]);
      const std::vector<std::byte> before(bytes.begin(), bytes.end());
      noticed += mm::check(heap) ? 1 : 0;
      RC_ASSERT(std::memcmp(before.data(), bytes.data(), bytes.size()) == 0);
    }
  }));
  EXPECT_GT(noticed, 0U);
}

TEST(Codec, DecodesWhatItEncodes) {
  EXPECT_TRUE(holds([] {
    const Sequence calls = any_sequence();
    RC_ASSERT(decode(encode(calls)).value() == calls);
  }));
}

TEST(Codec, AnyBytesAfterTheHeaderAreAProgram) {
  EXPECT_TRUE(holds([] {
    Bytes bytes = encode({});
    for (const char byte : any_bytes()) bytes.push_back(static_cast<std::uint8_t>(byte));
    const Sequence calls = decode(bytes).value();
    RC_ASSERT(calls == normalised(calls));
  }));
}

TEST(Codec, Version1IsFixed) {
  const Sequence calls{{Op::kMalloc, 0, 300}, {Op::kCalloc, 1, 8, 3}, {Op::kFree, 0}, {Op::kInit}};
  EXPECT_EQ(decode(Bytes{'H', 'W', 1, 0, 0, 0xAC, 2, 3, 1, 8, 3, 1, 0, 7}), calls);
  EXPECT_EQ(encode(calls)[2], 1);
  EXPECT_EQ(decode(Bytes{'H', 'W', 1, 28}), Sequence{});
  EXPECT_EQ(decode(Bytes{'H', 'W', 2, 28}), Sequence{{Op::kThreadExit}});
  EXPECT_FALSE(decode(Bytes{'H', 'W', 4, 0, 0, 1}));
}

TEST(Mutator, StaysInsideTheSearchSpace) {
  SearchSpace space = whole_space();
  space.level = Level::kCore;
  EXPECT_TRUE(holds([&] {
    Random random(any_number());
    const Sequence mutated = mutate(any_sequence(), space, random);
    const Sequence crossed = cross_over(mutated, any_sequence(), space, random);
    RC_ASSERT(space.confine(mutated) == mutated);
    RC_ASSERT(space.confine(crossed) == crossed);
  }));
}

TEST(Traces, ReadBackAsTheyWereWritten) {
  EXPECT_TRUE(holds([] {
    const Sequence calls = any_sequence();
    RC_ASSERT(parse_trace(format_trace(calls), "written").calls == calls);
  }));
}

TEST(Traces, DamageGivesCallsOrAnErrorThatNamesTheFile) {
  EXPECT_TRUE(holds([] {
    std::string text = format_trace(any_sequence());
    text.replace(below(text.size()), below(4), any_bytes().substr(0, 3));
    try {
      const Trace trace = parse_trace(text, "damaged");
      RC_ASSERT(trace.lines.size() == trace.calls.size());
    } catch (const InputError& error) {
      RC_ASSERT(std::string_view(error.what()).starts_with("damaged:"));
    }
  }));
}

}  // namespace
}  // namespace heapwright
