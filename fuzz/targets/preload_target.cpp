#include "fuzz/targets/preload_target.hpp"

#include <dlfcn.h>

#include "runtime/interposers/interposers.hpp"
#include "runtime/loading/image.hpp"
#include "runtime/monitor/coverage.hpp"

// A reset copies the library's data with its red zones. To throw bad_alloc, the library asks the
// C++ runtime for more than any malloc has.
extern "C" const char* __asan_default_options() {
  return "replace_intrin=0:allocator_may_return_null=1";
}

namespace heapwright {
namespace {

// With room below for the places of the arenas, as in a real process.
constexpr std::uint64_t kHeapAddress = 0x4000'0000'0000;

Target load() {
  const PreloadFront front = preload_front();
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(front.entry.malloc), &library);
  static Image image(dlopen(library.dli_fname, RTLD_NOW | RTLD_NOLOAD), 0);
  coverage::list_counters(front.counters.data(), front.counters.data() + front.counters.size());

  Target target{.contract = {}, .entry = front.entry, .image = &image, .reports_accesses = true};
  Contract& contract = target.contract;
  contract.follow_c_standard();
  contract.supplier = {Supplier::kSystem};
  contract.supply.maps = contract.supply.trusts_hints = true;
  contract.is_unlimited = contract.keeps_caches = contract.threaded = {true};
  contract.heap_address = kHeapAddress;
  bind_interposers(target, false);
  // llvm-cov's part of the library writes its file after the simulated system is gone.
  std::atexit(
      [] { image.rebind([](std::string_view name) { return dlsym(RTLD_DEFAULT, name.data()); }); });
  return target;
}

}  // namespace

Executor& preload_executor() {
  static Executor executor(load());
  return executor;
}

}  // namespace heapwright
