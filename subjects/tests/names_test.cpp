// The rules by which a function's name and parameters give it a job.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cctype>

#include "subjects/interface/binding.hpp"

namespace heapwright {
namespace {

constexpr std::array kNamedJobs{Job::kMalloc, Job::kFree,     Job::kRealloc,
                                Job::kCalloc, Job::kMemalign, Job::kUsableSize};

bool has_family(std::string_view name, Job job, std::string_view key) {
  const std::vector<Family> families = families_of(name, job);
  return std::any_of(families.begin(), families.end(),
                     [&](const Family& family) { return family.key == key; });
}

// The jobs that a function of this name can have beside a malloc of this family.
std::vector<Job> jobs_of(std::string_view name, const std::string& family) {
  std::vector<Job> jobs;
  for (const Job job : kNamedJobs)
    if (has_family(name, job, family)) jobs.push_back(job);
  for (const Job job : {Job::kInit, Job::kCheck, Job::kAddPool})
    if (closeness(name, job, family) > 0) jobs.push_back(job);
  return jobs;
}

struct Row {
  const char* name;
  const char* family;
  std::optional<Job> job;
};

constexpr auto kNames = std::to_array<Row>({
    {"malloc", "|", Job::kMalloc},
    {"free", "|", Job::kFree},
    {"aligned_alloc", "|", Job::kMemalign},
    {"malloc_usable_size", "|", Job::kUsableSize},
    {"mm_malloc", "mm|", Job::kMalloc},
    {"mm_realloc", "mm|", Job::kRealloc},
    {"mm_calloc", "mm|", Job::kCalloc},
    {"mm_init", "mm|", Job::kInit},
    {"mm_checkheap", "mm|", Job::kCheck},
    {"mymalloc", "my|", Job::kMalloc},
    {"myfree", "my|", Job::kFree},
    {"myinit", "my|", Job::kInit},
    {"validate_heap", "my|", Job::kCheck},
    {"tlsf_memalign", "tlsf|", Job::kMemalign},
    {"tlsf_create_with_pool", "tlsf|", Job::kInit},
    {"tlsf_add_pool", "tlsf|", Job::kAddPool},
    {"o1heapAllocate", "o1heap|", Job::kMalloc},
    {"o1heapFree", "o1heap|", Job::kFree},
    {"o1heapDoInvariantsHold", "o1heap|", Job::kCheck},
    {"pvPortMalloc", "port|", Job::kMalloc},
    {"vPortFree", "port|", Job::kFree},
    {"vPortDefineHeapRegions", "port|", Job::kInit},
    {"lwmem_malloc_ex", "lwmem|ex", Job::kMalloc},
    {"lwmem_free_ex", "lwmem|ex", Job::kFree},
    {"lwmem_assignmem_ex", "lwmem|ex", Job::kInit},
    {"pool_alloc", "pool|", Job::kMalloc},
    {"pool_dealloc", "pool|", Job::kFree},
    {"pool_release", "pool|", Job::kFree},
    {"pool_reallocate", "pool|", Job::kRealloc},
    {"getmem", "|", Job::kMalloc},
    {"freemem", "|", Job::kFree},
    {"umm_integrity_check", "umm|", Job::kCheck},
    // These belong to another family, or work on one part of the heap.
    {"umm_poison_malloc", "umm|", std::nullopt},
    {"lwmem_free", "lwmem|ex", std::nullopt},
    {"init_block", "mm|", std::nullopt},
    {"check_free_list", "mm|", std::nullopt},
    {"add_to_free_list", "mm|", std::nullopt},
    {"coalesce", "mm|", std::nullopt},
});

TEST(Names, GiveEachFunctionItsOneJobInAFamily) {
  for (const Row& row : kNames) {
    const auto expected = row.job ? std::vector{*row.job} : std::vector<Job>{};
    EXPECT_EQ(jobs_of(row.name, row.family), expected) << row.name;
  }
}

TEST(Names, PreferTheFamilysOwnInitAndTheShorterOne) {
  EXPECT_GT(closeness("tlsf_init", Job::kInit, "tlsf|"),
            closeness("tlsf_init_pool", Job::kInit, "tlsf|"));
  EXPECT_GT(closeness("tlsf_init_pool", Job::kInit, "tlsf|"),
            closeness("init", Job::kInit, "tlsf|"));
}

Row any_row() { return kNames.at(*rc::gen::inRange<std::size_t>(0, kNames.size())); }

RC_GTEST_PROP(Names, KeepTheirJobInAnyCaseStyle, (bool shouts, bool has_underscores)) {
  const Row row = any_row();
  // A Hungarian prefix is only known by the capital that follows it.
  RC_PRE(!has_part(row.name, {"vport"}));
  std::string restyled;
  for (std::string word : words_in(row.name)) {
    for (std::size_t at = 0; at < (shouts ? word.size() : 1); ++at)
      word[at] = static_cast<char>(std::toupper(word[at]));
    restyled += (has_underscores ? "_" : "") + word;
  }
  RC_ASSERT(jobs_of(restyled, row.family) == jobs_of(row.name, row.family));
}

RC_GTEST_PROP(Names, KeepTheirJobBehindAPrefixThatTheFamilyShares, ()) {
  const Row row = any_row();
  RC_PRE(std::string_view(row.name).starts_with(std::string_view(row.family, 2)));
  // No job's name has these letters, so the prefix cannot spell one.
  const auto prefix = *rc::gen::container<std::string>(rc::gen::element('j', 'q', '7'));
  RC_ASSERT(jobs_of(prefix + "_" + row.name, prefix + row.family) == jobs_of(row.name, row.family));
}

const Type kSize{Type::Kind::kInteger, Type::Pointee::kOpaque, false, 8, "unsigned long"};
const Type kInt{Type::Kind::kInteger, Type::Pointee::kOpaque, true, 4, "int"};
const Type kMemory{Type::Kind::kPointer, Type::Pointee::kBytes, false, 1, "void *"};
const Type kText{Type::Kind::kPointer, Type::Pointee::kText, false, 1, "const char *"};
const Type kHeap{Type::Kind::kPointer, Type::Pointee::kStruct, false, 64, "struct heap *"};

std::string call_of(Job job, const Type& result, std::vector<Parameter> parameters,
                    const Type* handle = nullptr) {
  Function function;
  function.name = "f";
  function.result = result;
  function.parameters = std::move(parameters);
  const std::optional<Binding> binding = bind(function, job, handle);
  return binding ? binding->text() : "";
}

TEST(Binding, TakesArgumentsFromTheTypesAndNamesOfParameters) {
  EXPECT_EQ(call_of(Job::kMalloc, kMemory, {{"h", kHeap}, {"n", kSize}}, &kHeap),
            "f($handle, $size)");
  EXPECT_EQ(call_of(Job::kMalloc, kMemory, {{"n", kSize}, {"file", kText}, {"line", kInt}}),
            "f($size, \"\", 0)");
  EXPECT_EQ(call_of(Job::kFree, {}, {{"p", kMemory}}, &kHeap), "f($block)");
  EXPECT_EQ(call_of(Job::kFree, {}, {{"p", kMemory}, {"n", kSize}}), "f($block, $old_size)");
  EXPECT_EQ(call_of(Job::kRealloc, kMemory, {{"p", kMemory}, {"old", kSize}, {"n", kSize}}),
            "f($block, $old_size, $size)");
  EXPECT_EQ(call_of(Job::kMemalign, kMemory, {{"n", kSize}, {"align", kSize}}),
            "f($size, $alignment)");
  EXPECT_EQ(call_of(Job::kInit, kHeap, {{"base", kMemory}, {"n", kSize}}, &kHeap),
            "f($pool, $length)");
  EXPECT_EQ(call_of(Job::kInit, {}, {{"begin", kMemory}, {"end", kMemory}}), "f($pool, $end)");
}

TEST(Binding, RefusesAFunctionThatCannotDoTheJob) {
  EXPECT_EQ(call_of(Job::kMalloc, kInt, {{"n", kSize}}), "");
  EXPECT_EQ(call_of(Job::kFree, {}, {{"n", kInt}}), "");
  EXPECT_EQ(call_of(Job::kInit, kInt, {{"base", kMemory}, {"n", kSize}}, &kHeap), "");
  EXPECT_EQ(call_of(Job::kInit, {}, {{"order", kInt}}), "");
}

}  // namespace
}  // namespace heapwright
