// The worker for one family of textbook designs.
#include "allocator/textbook/catalogue.hpp"
#include "runtime/loading/production_target.hpp"
#include "workers/worker.hpp"

int main() {
  const auto load = [](const char* name, heapwright::Target* target) -> const char* {
    target->entry = heapwright::mm_entry_points();
    return mm_choose_design(name) == 0 ? nullptr : "no such design";
  };
  const heapwright::WorkerSetup setup{load};
  return heapwright_worker_main(&setup);
}
