// The worker for the production allocator.
#include "runtime/loading/production_target.hpp"
#include "workers/worker.hpp"

int main() {
  const auto load = [](const char* /*name*/, heapwright::Target* target) -> const char* {
    target->entry = heapwright::production_entry_points();
    return nullptr;
  };
  const heapwright::WorkerSetup setup{load};
  return heapwright_worker_main(&setup);
}
