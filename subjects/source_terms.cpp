#include "subjects/source_terms.hpp"

#include <algorithm>

#include "subjects/lab/constants.hpp"
#include "subjects/lab/headers.hpp"
#include "subjects/stated_contract.hpp"

namespace heapwright {
namespace {

constexpr std::uint64_t kCmuHeapAddress = 0x8'0000'0000;
// What fits between the low heap address and 4 GiB, with its fences.
constexpr std::uint64_t kLargestLowHeap = 2 * kGiB;
constexpr std::uint64_t kLargestHeap = 16 * (1024 * kGiB);
constexpr std::uint64_t kUsualHeap = kGiB;
constexpr std::uint64_t kUsualPool = 64 * kMiB;
constexpr std::uint64_t kUsualLengthForInit = kMiB;
// What any allocator can be expected to cope with, where it has not said what it needs.
constexpr std::uint64_t kSafePool = 16 * kKiB;

std::optional<std::uint64_t> constant(const LabConfig& config,
                                      std::initializer_list<const char*> names) {
  const std::optional<double> value = config.find(names);
  if (!value || *value < 1 || *value > static_cast<double>(INT64_MAX / 2)) return std::nullopt;
  return static_cast<std::uint64_t>(*value);
}

std::optional<std::uint64_t> stated_limit(const SourceReading& reading, const Subject& subject) {
  return subject.options.heap_limit ? subject.options.heap_limit
                                    : reading.project.settings.number("heap_limit");
}

}  // namespace

void move_heap_low(Contract& contract) {
  const bool maps = contract.is_in_pieces() || contract.supply.maps;
  contract.heap_address = kLowHeapAddress;
  contract.heap_limit.cap_at(maps ? kLargestLowMappings : kLargestLowHeap);
}

std::uint64_t length_for_init(const SourceReading& reading, const Subject& subject) {
  return reading.heap.is_static()
             ? reading.heap.static_heap.arrays.front().bytes
             : std::min(kUsualLengthForInit,
                        stated_limit(reading, subject).value_or(UINT64_MAX) / 2);
}

void choose_contract(const SourceReading& reading, Subject& subject) {
  Contract& contract = subject.contract;
  const Unit& unit = reading.assembly.units().front();
  contract.supplier.guess(reading.heap.supplier);
  contract.supply = reading.heap.supply;
  if (reading.heap.is_static())
    contract.supply.array_alignment = reading.heap.static_heap.alignment;
  // The kernel would grant an address that it asks for, and so it may count on that.
  contract.supply.trusts_hints = contract.supply.maps;
  contract.supply.serves_constructors = reading.heap.supplier == Supplier::kSystem ||
                                        reading.heap.is_static() ||
                                        reading.interface.find(Job::kInit) == nullptr;
  contract.pointer_bits = reading.assembly.compiler().pointer_bits();
  contract.sbrk_takes_int = contract.pointer_bits == 32 || reading.heap.sbrk_takes_int;
  contract.alignment.guess(reading.project.pointer_bits.value_or(contract.pointer_bits) / 8);
  if (reading.dialect != nullptr)
    contract.alignment.settle(reading.dialect->alignment, reading.basis_of_dialect());
  if (!reading.is_adapter()) {
    // Without a config.h, the handout's own definition at the top of mm.c tells what the course
    // asks.
    const auto own = subject.options.dialect.empty() ? alignment_in_source(unit) : std::nullopt;
    if (const auto configured = alignment_among(subject.config); configured || own)
      contract.alignment.state(configured ? *configured : *own);
    if (const auto most = constant(subject.config, {"MAX_REQUEST_SIZE"}))
      contract.max_request.state(*most);
    // A driver starts a heap again only where it can hand the memory out again.
    contract.single_init.guess(reading.interface.find(Job::kInit) == nullptr ||
                               (reading.dialect == nullptr && !reading.interface.takes_segment() &&
                                !reading.memlib.reset &&
                                (!contract.has_memlib() || !reading.memlib.source.empty())));
  }
  const bool is_at_32_gib = (reading.dialect != nullptr && reading.dialect->has_heap_at_32_gib) ||
                            unit.text.find("0x800000000") != std::string::npos;
  contract.heap_address =
      reading.memlib.source.empty() && is_at_32_gib ? kCmuHeapAddress : kHighHeapAddress;
  if (const auto address = constant(subject.config, {"TRY_DENSE_HEAP_START"});
      address && *address % kPageSize == 0)
    contract.heap_address = *address;
  choose_heap(reading, subject);
  apply_interface(reading.interface, contract);
  apply_what_is_stated(reading, subject);
}

void choose_heap(const SourceReading& reading, Subject& subject) {
  Contract& contract = subject.contract;
  if (reading.heap.is_static()) {
    contract.heap_limit.state(reading.heap.static_heap.bytes);
    contract.min_pool = contract.heap_limit;
    contract.pool_alignment.state(kPageSize);
  } else if (contract.has_pool()) {
    contract.heap_limit.guess(kUsualPool);
    if (reading.is_adapter()) return;
    contract.min_pool.guess(kSafePool);
  } else {
    // In a memlib on sbrk, MAX_HEAP is the size of a step.
    const auto configured =
        reading.memlib.heap_size
            ? std::nullopt
            : constant(subject.config, {"MAX_DENSE_HEAP", "MAX_HEAP_SIZE", "MAX_HEAP"});
    const bool has_usual_heap =
        reading.dialect != nullptr &&
        (contract.has_memlib() || reading.memlib.heap_size || !subject.options.dialect.empty());
    contract.heap_limit.settle(
        configured.value_or(has_usual_heap ? reading.dialect->heap_limit : kUsualHeap),
        configured || has_usual_heap ? reading.basis_of_dialect() : Basis::kGuessed);
    contract.heap_limit.cap_at(kLargestHeap);
  }
}

void apply_what_is_stated(const SourceReading& reading, Subject& subject) {
  Contract& contract = subject.contract;
  const Contract before = contract;
  if (const auto limit = stated_limit(reading, subject)) contract.heap_limit.state(*limit);
  apply_settings(reading.project.settings, reading.interface, contract);
  if (contract.pointer_bits == 32) {
    contract.heap_address = kLowHeapAddress;
    if (contract.threaded) throw InputError("threads: code with 4-byte pointers can have none");
  }
  subject.options.apply_to(contract);
  contract.starts_dirty =
      contract.starts_dirty && before.starts_dirty && reading.heap.static_heap.bytes == 0;
  if (reading.heap.is_static()) contract.heap_limit.state(reading.heap.static_heap.bytes);
  if (contract.heap_address == kLowHeapAddress) move_heap_low(contract);
  contract.min_pool.cap_at(contract.heap_limit);
}

}  // namespace heapwright
