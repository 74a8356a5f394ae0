// What the linker needs to make a worker of a target's own objects.
#pragma once

#include "subjects/subject/compiler.hpp"
#include "support/installation.hpp"

namespace heapwright {

inline Words worker_libraries() {
  const fs::path library = installed_part("libheapwright-worker.so");
  return {installed_part("liblinked-main.a"),
          installed_part("libheapwright-callbacks.a"),
          library,
          "-Xlinker",
          "-rpath",
          "-Xlinker",
          library.parent_path()};
}

}  // namespace heapwright
