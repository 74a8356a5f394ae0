set(flags "${PROJECT_SOURCE_DIR}/runtime/flags")
set(compiler $<IF:$<CXX_COMPILER_ID:Clang>,clang,gcc>)
set(debug_information -g -gdwarf-4
    "$<IF:$<CXX_COMPILER_ID:Clang>,-fdebug-compilation-dir=.,-fdebug-prefix-map=${PROJECT_BINARY_DIR}=.>")

# The harness: the runtime, and what each later folder does inside a worker.
add_library(heapwright-worker SHARED
  adapter_calls.cpp adapter_terms.cpp library_target.cpp linked_target.cpp own_memlib.cpp trial_run.cpp
  worker.cpp)
heapwright_source_target(heapwright-worker)
heapwright_restrict_includes(heapwright-worker support allocator traces checker runtime fuzz diagnosis
                             findings bench)
target_link_libraries(heapwright-worker PRIVATE
  heapwright_runtime_worker heapwright_fuzz_worker heapwright_diagnosis_worker heapwright_findings_worker
  heapwright_bench_worker heapwright_memlib heapwright_diagnosis "${HEAPWRIGHT_LIBFUZZER}")
target_link_options(heapwright-worker PRIVATE LINKER:--as-needed)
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
function(heapwright_add_builtin name)
  cmake_parse_arguments(PARSE_ARGV 1 its "" "" "HEAP;DEFINES;LINK")
  add_library(${name}-watched-heap OBJECT ${its_HEAP})
  add_library(${name}-plain-heap OBJECT ${its_HEAP})
  foreach(flavour watched plain)
    heapwright_source_target(${name}-${flavour}-heap)
    target_compile_definitions(${name}-${flavour}-heap PRIVATE ${its_DEFINES})
    target_compile_options(${name}-${flavour}-heap PRIVATE -fno-exceptions)
    set_target_properties(${name}-${flavour}-heap PROPERTIES POSITION_INDEPENDENT_CODE OFF)
    heapwright_add_worker(${name}-${flavour} $<TARGET_OBJECTS:${name}-${flavour}-heap>)
    target_link_libraries(${name}-${flavour} PRIVATE ${its_LINK})
    target_link_options(${name}-${flavour} PRIVATE "@${flags}/link")
  endforeach()
  # As libmm is built.
  set_target_properties(${name}-plain-heap PROPERTIES UNITY_BUILD ON)
  target_compile_options(${name}-watched-heap PRIVATE -O1 ${debug_information} "@${flags}/watch-${compiler}")
  target_link_options(${name}-watched PRIVATE "@${flags}/link-watched")
endfunction()

foreach(main builtin_main textbook_main)
  add_library(${main} OBJECT ${main}.cpp)
  heapwright_source_target(${main})
endforeach()
heapwright_add_builtin(builtin HEAP ${HEAPWRIGHT_HEAP_SOURCES}
                       LINK builtin_main heapwright_mm_entry_points heapwright_production)

foreach(family ImplicitHeap ExplicitHeap SegregatedHeap BinsHeap SimpleSegregatedHeap BuddyHeap)
  set(heap ../allocator/textbook/mm.cpp)
  # The C programs of findings link this. A worker takes only the checker from it.
  add_library(${family} STATIC ${heap} ../checker/rules/textbook_check.cpp
                               $<TARGET_OBJECTS:heapwright_catalogue>)
  heapwright_needs_only_libc(${family})
  target_compile_definitions(${family} PRIVATE HEAPWRIGHT_FAMILY=${family})
  heapwright_place_target(${family} ${HEAPWRIGHT_PARTS})
  heapwright_add_builtin(${family} HEAP ${heap} DEFINES HEAPWRIGHT_FAMILY=${family}
                         LINK textbook_main heapwright_mm_entry_points ${family})
endforeach()

# It keeps the harness's own blocks out of a target that may use the real break, or be libc's malloc.
add_library(private-malloc STATIC private_malloc.cpp)
heapwright_source_target(private-malloc)
target_compile_options(private-malloc PRIVATE -fno-builtin -fno-exceptions)
heapwright_place_target(private-malloc ${HEAPWRIGHT_PARTS})

heapwright_add_worker(library-worker library_main.cpp)
target_link_libraries(library-worker PRIVATE
  -Wl,--whole-archive private-malloc -Wl,--no-whole-archive ${CMAKE_DL_LIBS} Threads::Threads)
add_dependencies(library-worker heapwright-cc heapwright-c++)

# The built-in target `preload`: the library as heapwright-cc would build it, with a checker.
file(GLOB process_heap CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/allocator/preload/*.cpp")
list(APPEND process_heap ${HEAPWRIGHT_PROCESS_SOURCES})
list(REMOVE_DUPLICATES process_heap)
add_library(builtin-preload SHARED ${process_heap})
add_library(preload-checker STATIC ../checker/rules/process_checker.cpp ${HEAPWRIGHT_PROCESS_CHECK_SOURCES})
foreach(target builtin-preload preload-checker)
  heapwright_needs_only_libc(${target})
  target_compile_options(${target} PRIVATE -fvisibility=hidden ${debug_information})
endforeach()
target_compile_options(builtin-preload PRIVATE -O1 -fsized-deallocation -fno-builtin-malloc -fno-builtin-calloc
  -ffunction-sections -fno-optimize-sibling-calls -U_FORTIFY_SOURCE "@${flags}/steps-${compiler}" "@${flags}/hide-tsan-${compiler}")
# The checker comes after the heap, so that the linker keeps the instrumented copy of an inline function.
target_link_libraries(builtin-preload PRIVATE
  -Wl,--whole-archive preload-checker -Wl,--no-whole-archive heapwright-callbacks)
# A copy of a function that is inlined everywhere would count as never called.
target_link_options(builtin-preload PRIVATE LINKER:--gc-sections
  -static-libgcc LINKER:--as-needed LINKER:-z,now LINKER:-z,nodelete)
heapwright_place_target(builtin-preload ${HEAPWRIGHT_PARTS})

# ci/recheck compiles these after an edit. Headers would take most of that time, so sources go in
# batches, and the standard ones are precompiled even in the quick build. libmm's heap stays in its
# files: inlined across them, it would list branches that no call can reach.
set_target_properties(heapwright_production builtin-preload preload-checker PROPERTIES UNITY_BUILD ON)
foreach(target builtin-watched-heap heapwright_production builtin-preload preload-checker)
  target_precompile_headers(${target} PRIVATE <algorithm> <array> <atomic> <bit> <optional> <span>)
  set_target_properties(${target} PROPERTIES
                        DISABLE_PRECOMPILE_HEADERS "$CACHE{CMAKE_DISABLE_PRECOMPILE_HEADERS}")
endforeach()

# The command links this with a user's objects.
add_library(linked-main STATIC linked_main.cpp)
heapwright_source_target(linked-main)
target_compile_options(linked-main PRIVATE -fno-exceptions)
heapwright_place_target(linked-main ${HEAPWRIGHT_PARTS})
