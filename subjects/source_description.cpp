#include "subjects/source_description.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace heapwright {
namespace {

std::string kind_of_source(const SourceReading& reading, const Contract& contract) {
  const std::string pointers = fmt::format("{}-byte pointers", contract.pointer_bits / 8);
  const std::string alignment = fmt::format("{}-byte alignment", contract.alignment.value);
  const std::string limit = bytes_text(contract.heap_limit);
  if (reading.heap.is_static())
    return fmt::format("an allocator on the static array {}, {}, {}, heap of {}",
                       reading.heap.static_heap.arrays.front().name, pointers, alignment, limit);
  if (contract.has_pool()) {
    const std::string base = contract.pool_alignment > 1
                                 ? fmt::format(" at multiples of {}", contract.pool_alignment.value)
                                 : "";
    return fmt::format("a pool allocator, {}, pools of up to {}{}, {}", alignment, limit, base,
                       pointers);
  }
  const std::string beneath = !reading.memlib.growers.empty()  ? reading.memlib.growers.front().name
                              : contract.supply.malloc_is_heap ? "malloc"
                              : contract.is_in_pieces()        ? "mmap"
                              : contract.supply.maps           ? "sbrk and mmap"
                              : contract.supply.has_break      ? "sbrk"
                                                               : "mem_sbrk";
  const bool is_usual_lab = reading.dialect != nullptr && !contract.is_in_pieces();
  return fmt::format("{}, {}, {}, heap of up to {} at {:#x}",
                     is_usual_lab ? fmt::format("{} lab allocator", reading.dialect->name)
                                  : "an allocator on " + beneath,
                     pointers, alignment, limit, contract.heap_address);
}

}  // namespace

void put_into_words(std::string kind, const std::string& calls, const Project& project,
                    const Assembly& assembly, Subject& subject) {
  if (subject.contract.ops.has(Op::kThread)) kind += ", with scheduled threads";
  if (!assembly.compiler().toolchain().is_clang) kind += ", built with gcc";
  Words clauses{kind};
  if (!calls.empty()) clauses.push_back("calls " + calls);

  Words caveats;
  const fs::path folder = subject.options.name;
  Words others;
  for (const fs::path& other : project.passed_over)
    others.push_back(other.lexically_proximate(folder));
  if (project.was_searched_for &&
      (!others.empty() || project.source() != (folder / "mm.c").lexically_normal()))
    clauses.push_back(fmt::format("in {}{}{}",
                                  project.source().lexically_proximate(folder).string(),
                                  others.empty() ? "" : ", and not in ", fmt::join(others, ", ")));
  if (!others.empty()) caveats.push_back("the allocator is taken to be " + clauses.back());
  if (!project.settings.file().empty()) {
    clauses.push_back("as stated in " + project.settings.file().string());
    // A file that the user has not named may be a submission's own.
    if (subject.options.settings_file.empty()) caveats.push_back(clauses.back());
  }
  Words stand_ins;
  if (!assembly.hooks().empty())
    stand_ins.push_back(fmt::format("{} will do nothing", fmt::join(assembly.hooks(), " and ")));
  if (assembly.lacks_its_memlib())
    stand_ins.emplace_back("its memlib does not build, so a usual one stands in");
  subject.description =
      printable(fmt::format("{}", fmt::join(clauses + stand_ins + subject.caveats, "; ")));
  subject.caveats = caveats + stand_ins + subject.caveats;
}

Subject described(const SourceReading& reading, Subject subject) {
  std::string kind = kind_of_source(reading, subject.contract);
  if (!reading.memlib.source.empty())
    kind += ", its own " + reading.memlib.source.filename().string();
  Interface called = reading.interface;
  if (!subject.has_checker) called.bindings.erase(Job::kCheck);
  if (subject.contract.pools == 1) called.bindings.erase(Job::kAddPool);
  if (const Binding* checker = called.find(Job::kCheck))
    kind += ", its own " + (reading.is_adapter() ? "checker" : checker->function.name);
  put_into_words(kind, reading.is_adapter() ? "" : called.text(), reading.project, reading.assembly,
                 subject);
  return subject;
}

}  // namespace heapwright
