#include <gtest/gtest.h>

#include "subjects/rust/conversions.hpp"
#include "subjects/rust/rust_allocator.hpp"
#include "subjects/subject/several_allocators.hpp"
#include "support/input_error.hpp"

namespace heapwright {
namespace {

RustType rust(std::string_view text) { return take_rust_type(text).value_or(RustType{"?"}); }
RustType raw_bytes() { return {"*mut", {{"u8"}}}; }

TEST(RustTypes, AreReadAsUsersWriteThem) {
  EXPECT_EQ(rust("rlsf::Tlsf<'_, u16, Box<A> , 12> = x"),
            (RustType{"Tlsf", {{"u16"}, {"Box", {{"A"}}}, {"12"}}}));
  EXPECT_EQ(rust("Heap::<32>::new()"), (RustType{"Heap", {{"32"}}}));
  for (const char* bad : {"", "Heap<", "Heap<{ 1 }>", "<32>"})
    EXPECT_EQ(rust(bad).name, "?") << bad;
}

TEST(RustRegions, AreGivenAsTheParametersAskForThem) {
  const auto arguments = [](const std::vector<RustParameter>& parameters) {
    return region_arguments(parameters);
  };
  EXPECT_EQ(arguments({{"at", raw_bytes()}, {"size", {"usize"}}}), (Words{"pool", "length"}));
  EXPECT_EQ(arguments({{"start", {"usize"}}, {"end", {"usize"}}}),
            (Words{"pool as usize", "pool.add(length) as usize"}));
  EXPECT_EQ(arguments({{"range", {"Range", {raw_bytes()}}}}), Words{"pool..pool.add(length)"});
  EXPECT_EQ(arguments({{"count", {"usize"}}, {"size", {"usize"}}}), Words{});
  EXPECT_EQ(arguments({{"words", {"&mut", {{"[]", {{"u64"}}}}}}}), Words{});
}

class RustCrate : public testing::Test {
 protected:
  RustItem& add(const std::string& name) {
    return api_.items[name] = {.id = name, .name = name, .path = "its::" + name};
  }
  static RustType own(const std::string& name) { return {name, {}, name}; }
  static void add_function(RustItem& item, RustFunction function, bool is_method = true) {
    function.owner = own(item.name);
    if (is_method) function.receiver = {"&mut", {{"Self"}}};
    item.functions.push_back(std::move(function));
  }
  RustItem& add_heap(const std::string& name, const std::string& trait = "") {
    RustItem& heap = add(name);
    const RustParameter layout{"layout", {"Layout"}};
    add_function(heap, {.name = "empty", .result = {"Self"}}, false);
    add_function(heap,
                 {.name = "alloc", .parameters = {layout}, .result = raw_bytes(), .trait = trait});
    add_function(heap,
                 {.name = "dealloc", .parameters = {{"at", raw_bytes()}, layout}, .trait = trait});
    return heap;
  }
  RustAllocator found(const std::string& wanted = "") const {
    return find_rust_allocators(api_, wanted, settings_).front();
  }

  const std::vector<RustParameter> region_{{"at", raw_bytes()}, {"size", {"usize"}}};
  CrateApi api_{.name = "its", .items = {}, .accessors = {}, .examples = ""};
  Settings settings_;
};

TEST_F(RustCrate, WithALockRoundItsHeapIsOneAllocator) {
  add_function(add_heap("Heap"), {.name = "init", .parameters = region_});
  RustItem& locked = add_heap("Locked", kGlobalAllocTrait);
  locked.fields = {{"Mutex", {own("Heap")}}};
  add_function(locked, {.name = "lock", .result = {"Guard", {own("Heap")}}});
  EXPECT_EQ(found().type, "its::Locked");
  EXPECT_EQ(found().start.handover, "(*heap).lock().init(pool, length)");
  EXPECT_EQ(found().relatives, Words{"Heap"});

  add_heap("Other");
  EXPECT_THROW(found(), SeveralAllocators);
  EXPECT_FALSE(found("Other").start.takes_pool);
  EXPECT_THROW(found("Missing"), InputError);
}

TEST_F(RustCrate, HasItsArgumentsMadeToo) {
  add_function(add("Span"), {.name = "new", .parameters = region_, .result = {"Self"}}, false);
  add_function(
      add_heap("Heap"),
      {.name = "claim", .parameters = {{"span", own("Span")}}, .result = rust("Result<A>")});
  EXPECT_EQ(found().start.handover, "(*heap).claim(<its::Span>::new(pool, length)).ok()?");
  settings_.read_flag("init=Heap::with($pool, $length)");
  EXPECT_EQ(found().start.value, "Heap::with(pool, length)");
}

TEST_F(RustCrate, GetsGenericArgumentsFromExamplesAndBounds) {
  add_heap("Heap").generics = {{.name = "S", .bounds = {"Source"}}, {"ORDER", true}};
  add("Manual").traits = {"Source"};
  api_.examples = "impl Heap<S, ORDER> {}";
  EXPECT_THROW(found(), InputError);
  EXPECT_EQ(found("Heap<_, 20>").type, "its::Heap<its::Manual, 20>");
  api_.examples += "MyHeap<Manual, 1>; Heap::<Manual, 32>::empty()";
  EXPECT_EQ(found().type, "its::Heap<its::Manual, 32>");
}

TEST_F(RustCrate, IsToldTheOldAndTheNewSizeInTheirPlaces) {
  const RustType size{"usize"};
  add_function(
      add_heap("Heap"),
      {.name = "realloc",
       .parameters = {{"at", raw_bytes()}, {"size", size}, {"align", size}, {"old_size", size}},
       .result = raw_bytes()});
  const RustCall call = found().calls.at(Job::kRealloc);
  EXPECT_EQ(call.text, "(*heap).realloc(block, size, layout.align(), layout.size())");
  EXPECT_EQ(call.spelling, "realloc($block, $size, $alignment, $old_size)");
}

}  // namespace
}  // namespace heapwright
