// One attempt at making a subject of a source: with one compiler, one width and one memlib.
#pragma once

#include "subjects/heap_source.hpp"
#include "subjects/lab/dialect.hpp"
#include "subjects/project/assembly.hpp"
#include "subjects/source_build.hpp"
#include "subjects/trial.hpp"

namespace heapwright {

class SourceLoader {
 public:
  // Without `with_own_memlib`, the worker's memlib stands in for the folder's.
  SourceLoader(Subject blank, Project& project, Assembly assembly, Interface interface,
               bool with_own_memlib);

  // Throws InputError.
  Subject load();
  // Gives this subject, or a changed copy of it, its description and the rest of its caveats.
  Subject described(Subject subject) const;

  // Throws InputError if it does not get going, and the guess at how to start it may be why.
  void require_a_start(const Subject& subject) const;

  // Whether the folder's memlib is being run, though the worker's has all that is called.
  bool has_replaceable_memlib() const;
  // Whether nothing but running it tells how wide its pointers are, or where its heap has to be.
  bool may_assume_32_bits() const;
  bool may_move_heap() const {
    return !has_its_own_address_ && source_.static_heap.bytes == 0 &&
           interface_.style != Interface::Style::kAdapter;
  }
  // libstdc++ is not built for 4-byte pointers.
  bool uses_cxx_library() const;

 private:
  void choose_contract();
  void choose_heap();
  void build();
  void move_heap_where_it_asks();
  bool try_heap_at(std::uint64_t address);
  void probe_memlib();
  void choose_isolation();
  void apply_what_is_stated();
  void hold_to_evidence();
  Words uncalled_inits() const;
  std::optional<std::uint64_t> constant(std::initializer_list<const char*> names) const;
  Basis basis_of_dialect() const;
  std::optional<std::uint64_t> stated_limit() const;
  std::uint64_t length_for_init() const;
  std::string kind_text(const Contract& contract) const;

  Subject subject_;
  Project& project_;
  Assembly assembly_;
  Interface interface_;
  bool with_own_memlib_;
  bool has_its_own_address_ = false;
  Memlib memlib_;
  HeapSource source_;
  const Dialect* dialect_ = nullptr;
  std::shared_ptr<SourceBuild> build_;
  std::set<std::string> imports_;
};

// A heap below 2 GiB, for an allocator that keeps addresses in an int.
void move_heap_low(Contract& contract);

}  // namespace heapwright
