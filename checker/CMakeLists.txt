add_library(heapwright_checker STATIC
  arena.cpp executor.cpp fill.cpp guard.cpp interruptions.cpp leak_probe.cpp level.cpp oracle.cpp
  process_memory.cpp room.cpp shadow_model.cpp target.cpp thread_phase.cpp watch.cpp)
heapwright_source_target(heapwright_checker)
target_link_libraries(heapwright_checker PUBLIC heapwright_traces Threads::Threads)
target_compile_options(heapwright_checker PRIVATE -fvisibility=hidden)

add_library(heapwright_arena_memlib OBJECT arena_memlib.cpp)
heapwright_source_target(heapwright_arena_memlib)

add_library(heapwright_mm_entry_points OBJECT production_target.cpp)
heapwright_source_target(heapwright_mm_entry_points)

add_library(heapwright_catalogue OBJECT ../allocator/textbook/catalogue.cpp)
heapwright_needs_only_libc(heapwright_catalogue)

# The production allocator but for its heap, which each user instruments as it needs.
add_library(heapwright_production OBJECT ${HEAPWRIGHT_CHECK_SOURCES})
heapwright_source_target(heapwright_production)
