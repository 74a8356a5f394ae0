#include "diagnosis/explain/wide_stores.hpp"

#include "runtime/monitor/access_monitor.hpp"
#include "runtime/worker/runner.hpp"

namespace heapwright {

WideStores look_for_wide_stores(Runner& runner, const WideStoresJob& job) {
  return runner.in_child([&] {
    std::vector<LoggedWrite> writes;
    runner.executor().log_writes_to(&writes);
    WideStores stores{runner.run_here(job.calls, job.options)};
    runner.executor().log_writes_to(nullptr);
    for (const LoggedWrite& write : writes) {
      if (write.kind != WriteKind::kStore || write.size != sizeof(void*)) continue;
      stores.any = true;
      stores.any_between_words = stores.any_between_words || write.address % sizeof(void*) != 0;
    }
    return stores;
  });
}

}  // namespace heapwright
