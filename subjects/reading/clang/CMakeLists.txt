heapwright_find_llvm_library(libclang clang-c/Index.h clang clang-${HEAPWRIGHT_CLANG_MAJOR})

add_executable(heapwright-read main.cpp classes.cpp cursors.cpp late_declarations.cpp)
heapwright_source_target(heapwright-read)
target_compile_options(heapwright-read PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS})
target_link_libraries(heapwright-read PRIVATE heapwright_support libclang)
set_target_properties(heapwright-read PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
heapwright_place_target(heapwright-read ${HEAPWRIGHT_PARTS})
