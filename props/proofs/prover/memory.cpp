#include "props/proofs/prover/memory.hpp"

#include <bit>
#include <numeric>

#include "props/proofs/prover/module.hpp"

namespace heapwright::prover {
namespace {

constexpr std::uint64_t kFirstVariable = std::uint64_t{1} << 62;
constexpr std::uint64_t kVariableSpacing = std::uint64_t{1} << 32;
constexpr std::uint64_t kLargestVariable = std::uint64_t{1} << 20;
constexpr unsigned kWord = 8;

// The start of the variable that this would be in.
std::uint64_t variable_near(const Term& address, const z3::model& example) {
  const Term value = address.is_numeral() ? address : example.eval(address, true);
  return value.get_numeral_uint64() / kVariableSpacing * kVariableSpacing;
}

Term plus(const Term& address, std::uint64_t offset) {
  if (const auto value = constant_of(address)) return number(*value + offset);
  return offset != 0 ? address + number(offset) : address;
}

Term fits(const Term& offset, std::uint64_t bytes, std::uint64_t size) {
  if (bytes > size) return truth(false);
  const auto value = constant_of(offset);
  return value ? truth(*value <= size - bytes) : z3::ule(offset, number(size - bytes));
}

// An access is cut into aligned pieces, so that each lies in one word.
unsigned piece_size(const Term& offset, unsigned bytes, const Require& require) {
  const unsigned piece = std::gcd(bytes, kWord);
  if (const auto value = constant_of(offset))
    return std::gcd(piece, static_cast<unsigned>(*value % kWord));
  require((offset & number(piece - 1)) == 0, "a misaligned access");
  return piece;
}

Term bit_in_word(const Term& offset) { return z3::shl(offset & number(kWord - 1), 3); }

Term piece_of(const Term& word, const Term& offset, unsigned bytes) {
  if (bytes == kWord) return word;
  return resized(z3::lshr(word, bit_in_word(offset)), 8 * bytes).simplify();
}

Term with_piece(const Term& word, const Term& offset, const Term& piece) {
  if (const auto value = constant_of(offset))
    return with_bits(word, static_cast<unsigned>(*value % kWord * 8), piece);
  const Term mask = z3::shl(resized(~number(0, width_of(piece)), 64), bit_in_word(offset));
  return (word & ~mask) | z3::shl(resized(piece, 64), bit_in_word(offset));
}

Term word_address(const Term& address) { return address & number(~std::uint64_t{kWord - 1}); }

}  // namespace

Memory::Words& Memory::Variable::own_words() {
  if (words.use_count() > 1) words = std::make_shared<Words>(*words);
  return *words;
}

Term Memory::Variable::word(std::uint64_t index) {
  if (const std::optional<Term>& known = (*words)[index]) return *known;
  return own_words()[index].emplace(unknown(64));
}

// A decision tree over the bits of the offset, which is small where a table repeats itself.
Term Memory::Variable::select(const Term& offset, std::uint64_t first, unsigned index_bits) {
  if (index_bits == 0) return word(first);
  const std::uint64_t middle = first + (std::uint64_t{1} << (index_bits - 1));
  Term lower = select(offset, first, index_bits - 1);
  if (middle >= words->size()) return lower;
  const Term upper = select(offset, middle, index_bits - 1);
  const unsigned bit = index_bits + 2;
  return z3::eq(lower, upper) ? lower : z3::ite(is_set(offset.extract(bit, bit)), upper, lower);
}

std::uint64_t Memory::add_variable(std::uint64_t size) {
  if (size > kLargestVariable) throw Refusal("a variable is larger than 1 MiB");
  const std::uint64_t address = kFirstVariable + variables_made_++ * kVariableSpacing;
  variables_[address] = {size, false, std::make_shared<Words>((size + kWord - 1) / kWord)};
  return address;
}

void Memory::initialise(std::uint64_t variable, const std::vector<std::uint8_t>& bytes,
                        bool is_constant) {
  variables_.at(variable).is_constant = is_constant;
  Words& words = variables_.at(variable).own_words();
  std::vector<std::uint64_t> values(words.size());
  for (std::size_t at = 0; at < bytes.size(); ++at)
    values[at / kWord] |= std::uint64_t{bytes[at]} << at % kWord * 8;
  for (std::size_t index = 0; index < words.size(); ++index) words[index] = number(values[index]);
}

void Memory::add_mapping(const Term& start, const Term& length, const Require& require) {
  const Term limit = number(kFirstVariable);
  require(start != 0 && z3::ule(start, limit) && z3::ule(length, limit - start),
          "a mapping outside the address space");
  mappings_.push_back({start, length});
}

Term Memory::advance(const Term& address, const Term& offset, const Checks& checks) const {
  const auto constant = constant_of(offset);
  if (constant == 0) return address;
  Term result = constant ? plus(address, *constant) : address + offset;
  const auto variable = variables_.find(variable_near(address, checks.example));
  if (variable != variables_.end()) {
    for (const Term& end : {address, result}) {
      checks.require(fits(plus(end, 0 - variable->first), 0, variable->second.size),
                     "a pointer leaves its variable");
    }
  } else {
    checks.require(z3::ult(address, number(kFirstVariable)) &&
                       z3::ult(result, number(kFirstVariable)) && address != 0,
                   "pointer arithmetic starts at null or leaves the address space");
  }
  return result;
}

Memory::Place Memory::locate(const Term& address, unsigned bytes, const Checks& checks) {
  const auto variable = variables_.find(variable_near(address, checks.example));
  if (variable != variables_.end() && bytes <= variable->second.size) {
    const Term offset = plus(address, 0 - variable->first);
    checks.require(fits(offset, bytes, variable->second.size), "an access outside its variable");
    return {&variable->second, offset};
  }
  Term is_mapped = truth(false);
  for (const auto& [start, length] : mappings_) {
    is_mapped = is_mapped || (z3::uge(length, number(bytes)) &&
                              z3::ule(address - start, length - number(bytes)));
  }
  checks.require(is_mapped, "an access outside all variables and mappings");
  return {nullptr, address};
}

Term Memory::load_word(const Place& place) {
  if (Variable* variable = place.variable) {
    if (const auto offset = constant_of(place.offset)) return variable->word(*offset / kWord);
    return variable->select(place.offset, 0,
                            static_cast<unsigned>(std::bit_width(variable->words->size() - 1)));
  }
  const MappedWord at_first{word_address(place.offset).simplify(), unknown(64)};
  Term value = at_first.value;
  bool is_known = false;
  for (const MappedWord& word : mapped_words_) {
    const Term is_same = (word.address == at_first.address).simplify();
    is_known |= is_same.is_true();
    if (!is_same.is_false())
      value = is_same.is_true() ? word.value : z3::ite(is_same, word.value, value);
  }
  if (!is_known) mapped_words_.insert(mapped_words_.begin(), at_first);
  return value;
}

void Memory::store_word(const Place& place, const Term& value) {
  Variable* variable = place.variable;
  if (variable == nullptr) {
    mapped_words_.push_back({word_address(place.offset).simplify(), value});
  } else if (const auto offset = constant_of(place.offset)) {
    variable->own_words()[*offset / kWord] = value;
  } else {
    for (std::uint64_t index = 0; index < variable->words->size(); ++index) {
      const Term word = z3::ite(word_address(place.offset) == number(index * kWord), value,
                                variable->word(index));
      variable->own_words()[index] = word;
    }
  }
}

Term Memory::load(const Term& address, unsigned bytes, const Checks& checks) {
  const Place start = locate(address, bytes, checks);
  const unsigned piece = piece_size(start.offset, bytes, checks.require);
  const auto load_piece = [&](unsigned at) {
    const Place place{start.variable, plus(start.offset, at)};
    return piece_of(load_word(place), place.offset, piece);
  };
  Term value = load_piece(0);
  for (unsigned at = piece; at < bytes; at += piece) value = z3::concat(load_piece(at), value);
  return piece < bytes ? value.simplify() : value;
}

void Memory::store(const Term& address, const Term& value, const Checks& checks) {
  const unsigned bytes = width_of(value) / 8;
  const Place start = locate(address, bytes, checks);
  checks.require(truth(start.variable == nullptr || !start.variable->is_constant),
                 "a store to a constant");
  const unsigned piece = piece_size(start.offset, bytes, checks.require);
  for (unsigned at = 0; at < bytes; at += piece) {
    const Place place{start.variable, plus(start.offset, at)};
    const Term part =
        piece < bytes ? value.extract(8 * (at + piece) - 1, 8 * at).simplify() : value;
    store_word(place, piece == kWord ? part : with_piece(load_word(place), place.offset, part));
  }
}

}  // namespace heapwright::prover
