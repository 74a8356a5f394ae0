// The memory of one path, in words of 8 bytes.
//
// A variable has a fixed address, far from any other and above all that a kernel maps. A mapping is
// a range that a proof has declared, and its address and length may be unknown. Memory that has not
// been written may hold anything.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "props/proofs/prover/term.hpp"

namespace heapwright::prover {

class Memory {
 public:
  // `example` is one input that takes the path. It tells which variable an address is meant to be
  // in, and then that is required for every input.
  struct Checks {
    const z3::model& example;
    Require require;
  };

  // Returns its address.
  std::uint64_t add_variable(std::uint64_t size);
  void initialise(std::uint64_t variable, const std::vector<std::uint8_t>& bytes, bool is_constant);
  void remove_variable(std::uint64_t variable) { variables_.erase(variable); }
  void add_mapping(const Term& start, const Term& length, const Require& require);

  // `offset` has a sign. The result has to stay in its variable, or at its end, and must not wrap.
  Term advance(const Term& address, const Term& offset, const Checks& checks) const;
  Term load(const Term& address, unsigned bytes, const Checks& checks);
  void store(const Term& address, const Term& value, const Checks& checks);

 private:
  using Words = std::vector<std::optional<Term>>;
  struct Variable {
    std::uint64_t size = 0;
    bool is_constant = false;
    std::shared_ptr<Words> words;  // paths share them until one writes

    Words& own_words();
    Term word(std::uint64_t index);
    Term select(const Term& offset, std::uint64_t first, unsigned index_bits);
  };
  struct Mapping {
    Term start;
    Term length;
  };
  struct MappedWord {
    Term address;
    Term value;
  };
  // Of an access. The variable is null if it is in a mapping, and the offset is then the address.
  struct Place {
    Variable* variable;
    Term offset;
  };

  Place locate(const Term& address, unsigned bytes, const Checks& checks);
  Term load_word(const Place& place);
  void store_word(const Place& place, const Term& value);

  std::map<std::uint64_t, Variable> variables_;
  std::uint64_t variables_made_ = 0;
  std::vector<Mapping> mappings_;
  std::vector<MappedWord> mapped_words_;  // a later one hides an earlier one at its address
};

}  // namespace heapwright::prover
