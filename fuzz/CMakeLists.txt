heapwright_add_folder(USES support allocator traces checker runtime
                      PARTS sequences schedules shrinking WORKER_PARTS engines)

heapwright_place_folder("${PROJECT_SOURCE_DIR}/corpus/calls" ${HEAPWRIGHT_DATA}/corpus)

# selftest plants its faults in copies of these.
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/mutants" ${HEAPWRIGHT_DATA}/sources)
foreach(part allocator checker)
  heapwright_place_folder("${PROJECT_SOURCE_DIR}/${part}" ${HEAPWRIGHT_DATA}/sources/${part})
endforeach()

if(HEAPWRIGHT_TESTS AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  add_subdirectory(targets)
endif()
