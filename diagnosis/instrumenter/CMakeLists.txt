heapwright_find_llvm_library(libllvm llvm-c/Core.h LLVM LLVM-${HEAPWRIGHT_CLANG_MAJOR})

add_executable(heapwright-instrument instrument.cpp instrumenter.cpp ir.cpp)
heapwright_source_target(heapwright-instrument)
target_compile_options(heapwright-instrument PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS})
target_link_libraries(heapwright-instrument PRIVATE heapwright_diagnosis libllvm)
set_target_properties(heapwright-instrument PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
heapwright_place_target(heapwright-instrument ${HEAPWRIGHT_PARTS})
