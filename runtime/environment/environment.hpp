// The one simulated system: all that a target can reach outside itself. The interposers come here.
#pragma once

#include <mutex>

#include "checker/model/shadow_model.hpp"
#include "runtime/environment/startup.hpp"
#include "runtime/environment/sync_monitor.hpp"
#include "runtime/environment/thread_wrapper.hpp"
#include "runtime/threads/scheduler.hpp"

namespace heapwright {

// Whether the thread is making a call under the harness's control, and so with steps.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local bool is_in_call;

struct Environment {
  // The target has to outlive it.
  explicit Environment(const Target& target);
  ~Environment();
  Environment(const Environment&) = delete;
  Environment& operator=(const Environment&) = delete;

  std::mutex memory_mutex;  // for real threads
  Memory memory;
  Services services;
  Startup startup;
  ThreadWrapper thread_wrapper;
  SyncMonitor sync;
  Scheduler* scheduler = nullptr;
  const ShadowModel* model = nullptr;
  EventLog* events = nullptr;
  CallSite site;
  bool has_own_threads = false;  // which no scheduler controls
  bool may_start_threads = true;

  // Returns false if the thread only spins.
  bool step(std::uint64_t address, std::uint64_t size, Touch touch, std::uint64_t pc) const {
    return !scheduler->is_active() || scheduler->before_step(address, size, touch, pc);
  }
  bool is_scheduled() const { return is_in_call && !has_own_threads; }
};

// A target's functions take no context, so there is one at a time.
[[gnu::visibility("hidden")]] extern constinit Environment* environment;

// What a target that was built for its steps reports. Stores and branches always are, and each of
// the others halves the speed of a search.
void listen_to_loads(bool listens);
void listen_to_comparisons(bool listens);
// Whether such a target has run its constructors in this process.
bool has_heard_from_target();

}  // namespace heapwright
