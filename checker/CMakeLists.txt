# The rules and the debugging mode go into libmm.
heapwright_add_folder(USES support allocator traces PARTS contract model threads)
target_compile_options(heapwright_checker PRIVATE -fvisibility=hidden)

add_library(heapwright_catalogue OBJECT ../allocator/textbook/catalogue.cpp)
heapwright_needs_only_libc(heapwright_catalogue)

# The production allocator but for its heap, which each user instruments as it needs.
add_library(heapwright_production OBJECT ${HEAPWRIGHT_CHECK_SOURCES})
heapwright_source_target(heapwright_production)
