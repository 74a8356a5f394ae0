// Runs a sequence on a real malloc: with the harness for its kernel, and under the scheduler.
#pragma once

#include "runtime/environment/environment.hpp"
#include "runtime/executor/host.hpp"
#include "runtime/worker/malloc_contract.hpp"
#include "runtime/worker/startup.hpp"
#include "runtime/worker/write_trap.hpp"

namespace heapwright {

class LibraryHost final : public Host {
 public:
  // Starts the library, and settles the target's contract. libc is taken as it is, since the
  // harness itself runs on it: it can be neither rebound nor undone.
  LibraryHost(Image image, const std::string& prefix, Target& target, bool is_libc);

  // Null unless the target is a library.
  static LibraryHost* of(const Target& target) { return static_cast<LibraryHost*>(target.host); }

  bool supports(Op op) const override;
  void begin(Executor& executor) override;
  void step(const Call& call) override;
  void finish() override;
  void* perform(const Call& call, void* block) override;
  std::uint64_t take_refusal() override;

  // Of the last sequence, if it named a thread.
  std::span<const Step> steps() const { return shared_.log.steps(); }

  // For an explanation, in a process of its own.
  void keep_event_log(EventLog& events, WriteTrap* trap);
  const MallocContract& contract() const { return contract_; }
  const Image& image() const { return image_; }

 private:
  struct Shared {
    StepLog log;
    bool is_growth_proven;
  };

  static Shared& new_shared();
  void play(const Call& call);
  void start_scheduling();
  void serve_pthread_create();
  void live(const std::function<void()>& calls);
  void work(const Call& call);
  void run_errand(const Call& call);
  [[noreturn]] void rethrow_as(const Call& line, Failure failure) const;
  void check_mapped(const Call& call, const void* block) const;
  void run_real_threads(const Call& call);
  void repeat(const Call& call);
  void release_everything();

  Image image_;
  const Target& target_;
  MallocContract contract_;
  Shared& shared_ = new_shared();
  Environment& world_;
  Startup startup_{image_, world_};
  Scheduler scheduler_;
  Executor* executor_ = nullptr;
  WriteTrap* trap_ = nullptr;
  Sequence round_;  // the lines since the last repeat
  std::size_t line_ = 0;
  std::uint64_t sequences_ = 0;
  bool is_libc_;
  bool serves_libc_;  // takes the place of its calloc
  bool has_requested_ = false;
  bool has_granted_ = false;
  bool has_real_threads_ = false;
  bool is_limited_ = false;
};

}  // namespace heapwright
