# Only rustc's own LLVM can read its bitcode, so this is linked against none. The command preloads
# that one, whose C interface is that of the headers here.
heapwright_find_llvm_library(llvm_for_rust llvm-c/Core.h LLVM LLVM-${HEAPWRIGHT_CLANG_MAJOR})
set(shared "${PROJECT_SOURCE_DIR}/diagnosis/instrumenter")

add_executable(heapwright-instrument-rust main.cpp rust_module.cpp "${shared}/instrumenter.cpp" "${shared}/ir.cpp")
heapwright_source_target(heapwright-instrument-rust)
target_include_directories(heapwright-instrument-rust SYSTEM PRIVATE
  $<TARGET_PROPERTY:llvm_for_rust,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_options(heapwright-instrument-rust PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS} -fPIE)
target_link_libraries(heapwright-instrument-rust PRIVATE heapwright_diagnosis)
target_link_options(heapwright-instrument-rust PRIVATE -pie LINKER:--unresolved-symbols=ignore-all
                    LINKER:--export-dynamic)
heapwright_place_target(heapwright-instrument-rust ${HEAPWRIGHT_PARTS})
