# The exceptions define names of libmm, and go only into some programs.
heapwright_add_folder(USES support allocator traces checker
  PARTS guard system monitor threads environment loading executor
  WORKER_PARTS interposers worker
  EXCEPT environment/memlib.cpp loading/production_target.cpp)
target_link_libraries(heapwright_runtime PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

add_library(heapwright_memlib OBJECT environment/memlib.cpp)
heapwright_source_target(heapwright_memlib)
add_library(heapwright_mm_entry_points OBJECT loading/production_target.cpp)
heapwright_source_target(heapwright_mm_entry_points)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/include/heapwright" include/heapwright)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/flags" ${HEAPWRIGHT_PARTS}/flags)
add_subdirectory(wrapper)
