file(GLOB runtime_folders /usr/lib/llvm-*/lib/clang/*/lib/linux)
find_library(HEAPWRIGHT_LIBFUZZER NAMES clang_rt.fuzzer_no_main-x86_64 PATHS ${runtime_folders}
             REQUIRED DOC "libFuzzer without its main, from libclang-rt-14-dev")

set(flags "${CMAKE_CURRENT_SOURCE_DIR}/flags")
heapwright_place_folder("${flags}" ${HEAPWRIGHT_PARTS}/flags)

add_library(heapwright-worker SHARED
  coverage.cpp engines.cpp exhaustive_engine.cpp explainer.cpp hunter.cpp libc_hooks.cpp
  minimiser.cpp runner.cpp statics.cpp
  stopwatch.cpp suspects.cpp tag_layout.cpp worker.cpp ../../checker/access_hooks.cpp)
heapwright_source_target(heapwright-worker)
target_link_libraries(heapwright-worker PRIVATE
  heapwright_arena_memlib heapwright_fuzz "${HEAPWRIGHT_LIBFUZZER}" ${CMAKE_DL_LIBS})
# Symbolic binding, since a target may bring a mem_sbrk of its own.
target_link_options(heapwright-worker PRIVATE LINKER:-Bsymbolic LINKER:-z,now
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
heapwright_place_target(heapwright-worker ${HEAPWRIGHT_PARTS})

function(heapwright_add_worker name)
  add_executable(${name} ${ARGN})
  heapwright_source_target(${name})
  target_link_libraries(${name} PRIVATE heapwright-worker)
  set_target_properties(${name} PROPERTIES INSTALL_RPATH "$ORIGIN" BUILD_RPATH_USE_ORIGIN ON)
  heapwright_place_target(${name} ${HEAPWRIGHT_PARTS})
endfunction()

# The built-in targets, instrumented as a user's source is, and as they ship.
add_library(heapwright_watched_heap OBJECT ${HEAPWRIGHT_HEAP_SOURCES})
heapwright_source_target(heapwright_watched_heap)
target_compile_options(heapwright_watched_heap PRIVATE -O1 -g -gdwarf-4 -fno-exceptions
  "$<IF:$<CXX_COMPILER_ID:Clang>,-fdebug-compilation-dir=.,-fdebug-prefix-map=${PROJECT_BINARY_DIR}=.>"
  "@${flags}/watch-$<IF:$<CXX_COMPILER_ID:Clang>,clang,gcc>")
heapwright_add_worker(builtin-watched builtin_main.cpp)
target_link_libraries(builtin-watched PRIVATE heapwright_watched_heap heapwright_production)
target_link_options(builtin-watched PRIVATE -no-pie "@${flags}/link-watched")

heapwright_add_worker(builtin-plain builtin_main.cpp ${HEAPWRIGHT_HEAP_SOURCES})
target_link_libraries(builtin-plain PRIVATE heapwright_production)
target_link_options(builtin-plain PRIVATE -no-pie)

heapwright_add_worker(library-worker library_main.cpp private_malloc.cpp)
target_compile_options(library-worker PRIVATE -fno-builtin)
target_link_libraries(library-worker PRIVATE ${CMAKE_DL_LIBS} Threads::Threads)

# The command links this with a user's objects.
add_library(linked-main STATIC linked_main.cpp)
heapwright_source_target(linked-main)
target_compile_options(linked-main PRIVATE -fno-exceptions)
heapwright_place_target(linked-main ${HEAPWRIGHT_PARTS})
