// build/props/tests/microbenchmarks runs these. They are measurements, and no test.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <vector>

#include "heapwright/memlib.h"
#include "heapwright/mm.h"

namespace {

struct Functions {
  void* (*allocate)(std::size_t);
  void* (*resize)(void*, std::size_t);
  void (*release)(void*);
};

// LD_PRELOAD decides whose the second are.
Functions libmm{mm_malloc, mm_realloc, mm_free};
Functions process{std::malloc, std::realloc, std::free};

void allocate_and_free(benchmark::State& state, const Functions* with) {
  for ([[maybe_unused]] auto iteration : state) with->release(with->allocate(state.range(0)));
  state.SetItemsProcessed(2 * state.iterations());
}

void fill_and_empty(benchmark::State& state, const Functions* with) {
  std::vector<void*> blocks(1000);
  for ([[maybe_unused]] auto iteration : state) {
    for (void*& block : blocks) block = with->allocate(state.range(0));
    for (void* block : blocks) with->release(block);
  }
  state.SetItemsProcessed(2000 * state.iterations());
}

void double_up(benchmark::State& state, const Functions* with) {
  for ([[maybe_unused]] auto iteration : state) {
    void* block = nullptr;
    for (std::size_t size = 16; size <= 8192; size *= 2) block = with->resize(block, size);
    with->release(block);
  }
  state.SetItemsProcessed(11 * state.iterations());
}

void check_heap(benchmark::State& state) {
  mem_init();
  mm_init();
  for (std::int64_t count = 0; count < state.range(0); ++count) mm_malloc(count * 37 % 1000);
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(mm_check());
  state.SetComplexityN(state.range(0));
}

BENCHMARK_CAPTURE(allocate_and_free, libmm, &libmm)->Arg(32)->Arg(500)->Arg(20000);
BENCHMARK_CAPTURE(allocate_and_free, process, &process)->Arg(32)->Arg(500)->Arg(20000);
BENCHMARK_CAPTURE(fill_and_empty, libmm, &libmm)->Arg(32)->Arg(2000);
BENCHMARK_CAPTURE(fill_and_empty, process, &process)->Arg(32)->Arg(2000);
BENCHMARK_CAPTURE(double_up, libmm, &libmm);
BENCHMARK_CAPTURE(double_up, process, &process);
BENCHMARK(check_heap)->Range(64, 16384)->Complexity();

}  // namespace
