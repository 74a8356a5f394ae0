// All that a library under test can reach outside itself. Its interposers for libc come here.
#pragma once

#include <mutex>

#include "checker/model/shadow_model.hpp"
#include "runtime/environment/thread_wrapper.hpp"
#include "runtime/system/kernel.hpp"
#include "runtime/system/services.hpp"
#include "runtime/threads/scheduler.hpp"

namespace heapwright {

// The call that a thread is making.
struct Caller {
  bool is_in_call = false;  // under the harness's control, and so with steps
  std::uint64_t refusal = 0;
};
[[gnu::tls_model("initial-exec")]] extern constinit thread_local Caller caller;

struct Environment {
  std::mutex kernel_mutex;  // for real threads
  Kernel kernel;
  Services services;
  ThreadWrapper thread_wrapper;
  Scheduler* scheduler = nullptr;
  const ShadowModel* model = nullptr;
  EventLog* events = nullptr;
  CallSite site;
  std::uint64_t last_refusal = 0;  // of any thread
  int processors = kUsualProcessors;
  bool asks_for_much = false;  // the call, so that the machine may well refuse it
  bool is_starved = false;     // the machine has refused what it should have had
  bool is_instrumented = false;
  bool has_own_threads = false;  // which no scheduler controls
  bool may_start_threads = true;

  // Returns false if the thread only spins.
  bool step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) const {
    return !scheduler->is_active() || scheduler->before_step(address, size, touch, pc);
  }
  bool is_scheduled() const { return caller.is_in_call && !has_own_threads; }
};

// Stores and branches are always reported. Each of the others would halve the speed of a search.
enum class Reports : std::uint8_t { kStores, kComparisons, kLoads };
void listen_to(Reports reports);

// Its functions take no context, so there is one for the process. It is never destroyed.
extern constinit Environment* environment;

}  // namespace heapwright
