// For each byte, the accesses that a later one may race with.
#pragma once

#include <vector>

#include "checker/threads/happens_before.hpp"

namespace heapwright {

struct MemoryAccess {
  Origin origin;
  bool writes = false;
  bool is_atomic = false;
  bool is_of_client = false;  // the program's own use of a block
  bool holds_lock = false;
  bool has_acquired = false;         // in this call, perhaps a lock that the target has made itself
  std::uint32_t atomics_before = 0;  // of all threads, in this sequence
};

struct DataRace {
  MemoryAccess earlier;
  MemoryAccess later;
  std::uint64_t address = 0;
  bool is_guarded = false;  // some access to its word has been under a lock
};

class AccessHistory {
 public:
  // Of a longer access, only this many bytes at either end are followed.
  static constexpr std::uint64_t kBytesAtAnEnd = 128;

  void clear();
  // Takes the access in, and adds to `races` each earlier one that conflicts with it and that
  // `clock`, which is its thread's, does not put before it.
  void add(Range bytes, const MemoryAccess& access, const HappensBefore::Clock& clock,
           std::vector<DataRace>& races);
  void forget(Range range);

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  struct Record {
    MemoryAccess access;
    std::uint32_t epoch;
    std::uint32_t next;  // of the same word
    std::uint8_t bytes;  // a bit for each of the word's
  };
  struct Word {
    std::uint64_t number;  // its address, in words
    std::uint32_t bucket;
    std::uint32_t first = kNone;
    bool is_guarded = false;
  };

  Word& word_at(std::uint64_t number);
  std::uint32_t bucket_of(std::uint64_t number) const;
  void add_to_word(Word& word, std::uint8_t bytes, const MemoryAccess& access,
                   const HappensBefore::Clock& clock, std::vector<DataRace>& races);

  // A search clears these thousands of times a second, so they keep their memory.
  std::vector<std::uint32_t> buckets_ = std::vector<std::uint32_t>(1024, kNone);  // in `words_`
  std::vector<Word> words_;
  std::vector<Record> records_;
  std::uint32_t spare_ = kNone;  // a list of unused records
};

}  // namespace heapwright
