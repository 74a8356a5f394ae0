// Runs a target's constructors, and puts its data back before each sequence. Otherwise a fault
// could depend on earlier sequences, and would not reproduce.
#pragma once

#include <optional>

#include "runtime/loading/snapshot.hpp"
#include "runtime/loading/target.hpp"
#include "runtime/system/memory.hpp"
#include "runtime/system/services.hpp"

namespace heapwright {

class Startup {
 public:
  Startup(const Target& target, Services& services, Memory& memory)
      : target_(target), services_(services), memory_(memory) {}

  // Once: runs what does not have to run in each sequence, and takes the first snapshot.
  void load();
  bool is_loading() const { return is_loading_; }
  // Whether a new process is cheaper than putting its data back.
  bool is_costly() const;

  // Before a sequence, on a machine with this many processors.
  void restore(int processors = kUsualProcessors);
  // What the target is told.
  int count_processors();
  // Before a sequence's first call. It runs the constructors, unless their work is done.
  void construct();
  // That, and then its init on the heap as it now is. Returns 0 for success.
  int start_heap(Blocks blocks);
  int start_heap() { return start_heap(target_.contract.shape.usual_blocks()); }
  const Target& target() const { return target_; }
  bool has_constructors_to_run() const { return target_.image != nullptr && !is_constructed_; }

  bool is_static(std::uint64_t address, std::uint64_t size) const;
  std::uint64_t hash_of_statics() const { return loaded_ ? loaded_->hash_of_data() : 0; }

 private:
  Snapshot take_snapshot() const;
  bool copy_fits() const {
    return processors_ == kUsualProcessors || !constructors_count_processors_;
  }

  const Target& target_;
  Services& services_;
  Memory& memory_;
  std::optional<Snapshot> loaded_;
  std::optional<Snapshot> constructed_;
  bool is_loading_ = false;
  bool is_constructed_ = false;
  bool is_untouched_ = true;
  int processors_ = kUsualProcessors;
  bool is_constructing_ = false;
  bool constructors_count_processors_ = false;
};

}  // namespace heapwright
