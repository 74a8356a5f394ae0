// One attempt at making a subject of a source: with one compiler, one width and one memlib.
#pragma once

#include "subjects/source_build.hpp"
#include "subjects/source_reading.hpp"
#include "subjects/trial.hpp"

namespace heapwright {

class SourceLoader {
 public:
  // Without `with_own_memlib`, the worker's memlib stands in for the folder's.
  SourceLoader(Subject blank, Project& project, Assembly assembly, Interface interface,
               bool with_own_memlib);

  // Throws InputError. The subject has no description yet, since its caller may change it.
  Subject load();
  const SourceReading& reading() const { return reading_; }

  // Whether the folder's memlib is being run, though the worker's has all that is called.
  bool has_replaceable_memlib() const;
  // Whether nothing but running it tells how wide its pointers are, or where its heap has to be.
  bool may_assume_32_bits() const;
  bool may_move_heap() const {
    return !has_its_own_address_ && reading_.heap.static_heap.bytes == 0 && !reading_.is_adapter();
  }
  // libstdc++ is not built for 4-byte pointers.
  bool uses_cxx_library() const;

 private:
  void build();
  void move_heap_where_it_asks();
  bool try_heap_at(std::uint64_t address);
  void probe_memlib();
  void choose_isolation();
  void hold_to_evidence();

  Subject subject_;
  SourceReading reading_;
  bool with_own_memlib_;
  bool has_its_own_address_ = false;
  std::shared_ptr<SourceBuild> build_;
  std::set<std::string> imports_;
};

}  // namespace heapwright
