# The prover runs clang, so it cannot be tried where it is built for another machine.
if(CMAKE_CROSSCOMPILING)
  return()
endif()

heapwright_find_llvm_library(libllvm llvm-c/Core.h LLVM LLVM-${HEAPWRIGHT_CLANG_MAJOR})
find_package(PkgConfig REQUIRED)
pkg_check_modules(z3 REQUIRED IMPORTED_TARGET z3)

heapwright_sources_in(sources prover)
add_library(prover STATIC ${sources})
# As one source, so that Z3's header is read once.
set_target_properties(prover PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(prover PUBLIC heapwright_support libllvm PkgConfig::z3)

add_executable(prove prove.cpp)
target_link_libraries(prove PRIVATE prover)
target_compile_definitions(prove PRIVATE
  PROOF_CLANG="${HEAPWRIGHT_CLANG}" PROOF_ROOT="${PROJECT_SOURCE_DIR}")

heapwright_sources_in(theorems theorems)
add_test(NAME proofs COMMAND prove ${theorems})
set_tests_properties(proofs PROPERTIES COST 100)
# Nothing links this. It gives clang-tidy and editors the theorems' compile commands.
add_library(theorems OBJECT EXCLUDE_FROM_ALL ${theorems})
target_compile_options(theorems PRIVATE -fno-access-control)

# Their time is spent in Z3 and clang.
foreach(target prover prove theorems)
  heapwright_source_target(${target})
  target_compile_options(${target} PRIVATE -O0)
endforeach()

heapwright_add_tests(prover_tests tests/prove_test.cpp tests/prover_test.cpp)
target_link_libraries(prover_tests PRIVATE prover)
target_compile_definitions(prover_tests PRIVATE PROVE="$<TARGET_FILE:prove>")
add_dependencies(prover_tests prove)
