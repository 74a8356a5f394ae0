// The Makefile reader: any bytes are read to an end, and give only flags that are safe to hand to a
// compiler.
#include <cstdlib>

#include "cli/fuzzers/input_file.hpp"
#include "subjects/project/build_files.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace heapwright;
  BuildFiles found = read_makefile(input_as_file("Makefile", data, size));
  found.compilations["/"] = found.usual;
  for (const auto& [source, compilation] : found.compilations) {
    if (!source.is_absolute()) std::abort();
    for (const std::string& flag : compilation.flags) {
      const bool takes_a_value =
          flag.starts_with("-D") || flag.starts_with("-U") || flag.starts_with("-I");
      if (takes_a_value ? flag.size() == 2 : flag != "-m32") std::abort();
    }
  }
  return 0;
}
