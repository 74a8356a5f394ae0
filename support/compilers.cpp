#include "support/compilers.hpp"

namespace heapwright {

fs::path find_clang(bool for_cxx) {
  constexpr int kOldest = 14;
  constexpr int kNewest = 40;
  const std::string plain = for_cxx ? "clang++" : "clang";
  Words names{plain + "-" HEAPWRIGHT_CLANG_MAJOR, plain};
  for (int version = kNewest; version >= kOldest; --version)
    names.push_back(plain + "-" + std::to_string(version));
  return find_program(names);
}

Words lenient_c_flags() {
  return {"-std=gnu17",
          "-fgnu89-inline",
          "-fcommon",
          "-Wno-implicit-function-declaration",
          "-Wno-implicit-int",
          "-Wno-int-conversion",
          "-Wno-incompatible-pointer-types",
          "-Wno-return-type",
          "-Wno-return-mismatch",
          "-Wno-declaration-missing-parameter-type"};
}

}  // namespace heapwright
