# The rules and the debugging mode go into libmm; the exceptions go only into some programs.
heapwright_add_folder(USES support allocator traces SOURCES memory/*.cpp model/*.cpp
  EXCEPT memory/access_hooks.cpp memory/arena_memlib.cpp model/production_target.cpp)
target_link_libraries(heapwright_checker PUBLIC Threads::Threads)
target_compile_options(heapwright_checker PRIVATE -fvisibility=hidden)

add_library(heapwright_arena_memlib OBJECT memory/arena_memlib.cpp)
heapwright_source_target(heapwright_arena_memlib)

add_library(heapwright_mm_entry_points OBJECT model/production_target.cpp)
heapwright_source_target(heapwright_mm_entry_points)

add_library(heapwright_catalogue OBJECT ../allocator/textbook/catalogue.cpp)
heapwright_needs_only_libc(heapwright_catalogue)

# The production allocator but for its heap, which each user instruments as it needs.
add_library(heapwright_production OBJECT ${HEAPWRIGHT_CHECK_SOURCES})
heapwright_source_target(heapwright_production)
