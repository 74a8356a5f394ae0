// Follows a traced target from site to site, and makes one repair as it goes.
#pragma once

#include <optional>

#include "checker/contract/failure.hpp"
#include "diagnosis/repairs/repair.hpp"
#include "runtime/environment/environment.hpp"

namespace heapwright {

// What a value is, going by where it points.
enum Sort : std::uint8_t { kFlag = 1, kNumber = 2, kInHeap = 4, kInStatics = 8, kOnStack = 16 };

// What one run did, for deciding which repairs are worth trying.
struct Recording {
  struct Value {
    SiteId site;
    std::uint64_t value;
    std::uint64_t left;
    std::uint64_t right;
  };
  struct Held {
    SiteId slot;
    std::uint64_t value;
    Sort sort;
    // Of a value that has been loaded, as long as it is still there.
    std::uint8_t bytes;
    std::uint64_t address;
  };
  struct Statement {
    SiteId site = 0;
    std::size_t accesses_before = 0;
    std::vector<Held> at_hand;
  };
  struct Access {
    std::uint64_t address;
    std::uint64_t size;
    std::uint64_t value;
    bool is_load;
    Sort sort;
    SiteId site;
  };

  // Of a long run, these two hold the end, and the last of each site before that.
  std::vector<Value> values;
  std::vector<Statement> statements;
  std::vector<Access> accesses;  // to the heap and the statics
  Stack last_decision;           // the last comparison
  Stack last_refusal;            // the last one before a call returned NULL
};

// What a repair makes of a value.
std::uint64_t edited(const Repair& repair, const Site& site, const Recording::Value& seen,
                     std::uint64_t operand);

// How a function has been seen to be used.
struct Usage {
  struct Parameter {
    std::uint8_t sorts = 0;
    bool varies = false;
    std::uint64_t value = 0;
  };
  std::uint64_t address = 0;
  bool writes = false;
  std::array<Parameter, 4> parameters{};
};

class Tracer {
 public:
  // A comparison is reached as true or not, and so is a subtraction, by whether it goes below 0.
  static constexpr std::uint8_t kReached = 1;
  static constexpr std::uint8_t kReachedAsTrue = 2;
  // A site with a value also tells which kinds it has had.
  static constexpr std::uint8_t kHadZero = 4;
  static constexpr std::uint8_t kHadOther = 8;

  struct Run {
    const Repair* repair = nullptr;
    Recording* recording = nullptr;
    bool notes_usage = false;
    bool stops_at_harm = false;  // and only counts the call that does it
    std::uint64_t steps_of_a_call = UINT64_MAX;
  };

  // Until this is called, the target runs as it is written.
  void attach(const SiteTable& table, const Memory& memory);
  void detach();
  void begin(const Run& run);

  std::vector<std::uint8_t> reached;  // by site, since `begin`, without the target's own checker
  std::vector<Usage> usage;           // by function
  bool uses_libc_heap = false;
  std::uint64_t steps() const { return steps_; }
  std::uint64_t writes() const { return writes_; }
  std::uint64_t steps_of_longest_call() const { return longest_call_; }
  // The sites at which the calls in progress stand, innermost first.
  Stack stack() const;

  // The hooks.
  void enter(SiteId site, std::uint64_t address);
  void leave();
  std::uint64_t statement(SiteId site);
  std::uint64_t value(SiteId site, std::uint64_t value);
  std::uint64_t operation(SiteId site, std::uint64_t value, std::uint64_t left,
                          std::uint64_t right);
  std::uint64_t load(SiteId site, std::uint64_t address, std::uint64_t size);
  void store(SiteId site, std::uint64_t address, std::uint64_t size, std::uint64_t value);
  void bulk(SiteId site, std::uint64_t to, std::uint64_t from, std::uint64_t size, bool is_set);
  std::uint64_t call(SiteId site, std::uint64_t callee, std::uint64_t nothing);

 private:
  static constexpr std::size_t kMaxDepth = 256;

  struct Frame {
    std::uint64_t serial = 0;
    SiteId site = 0;
  };
  struct Slot {
    std::uint64_t serial = 0;  // of the frame that set it
    std::uint64_t value = 0;
  };
  struct Origin {
    std::uint64_t address = 0;
    std::uint8_t bytes = 0;
  };

  void visit(SiteId site, std::uint8_t how = kReached);
  std::uint64_t keep(SiteId site, std::uint64_t value, std::uint64_t left, std::uint64_t right);
  Sort sort_of(std::uint64_t value) const;
  bool is_on_stack(std::uint64_t address) const;
  bool is_in_side_heap(std::uint64_t address, std::uint64_t size) const;
  void admit_write(std::uint64_t address, std::uint64_t size);
  void note_access(std::uint64_t address, std::uint64_t size, std::uint64_t value, bool is_load);
  void note_statement(SiteId site);
  void note_parameter(SiteId site, std::uint64_t value);

  // In repairing.cpp.
  std::optional<std::uint64_t> value_of(const Operand& operand) const;
  std::optional<std::uint64_t> peek(std::uint64_t address, std::uint64_t bytes) const;
  std::uint64_t repaired(SiteId site, std::uint64_t value, std::uint64_t left, std::uint64_t right);
  std::uint64_t insert_statement();
  void insert_call();
  void insert_store();

  const SiteTable* table_ = nullptr;
  const Site* sites_ = nullptr;
  const Memory* memory_ = nullptr;
  Run run_;
  Repair repair_;
  std::optional<SiteId> repaired_twin_;
  std::uint64_t writes_ = 0;
  std::array<Frame, kMaxDepth> frames_{};
  std::size_t depth_ = 0;
  std::uint64_t serials_ = 0;
  std::vector<Slot> slots_;
  std::vector<Origin> origins_;   // of the slots of loads, while a run is recorded
  SiteId assigned_slot_ = kNone;  // by a repair, in the frame with this serial
  std::uint64_t assigned_serial_ = 0;
  bool is_inserting_ = false;
  bool would_go_on_ = false;  // from the first test of a kConnective, without the repair
  std::uint8_t reach_mask_ = 0;
  std::uint64_t stack_top_ = 0;
  std::uint64_t steps_ = 0;
  std::uint64_t call_start_ = 0;
  std::uint64_t step_limit_ = UINT64_MAX;
  std::uint64_t longest_call_ = 0;
  std::uint64_t accesses_ = 0;
  std::vector<std::uint64_t> other_pages_;  // that the target writes to of its own accord
};

// The hooks take no context, so there is one for the process.
extern Tracer tracer;

}  // namespace heapwright
