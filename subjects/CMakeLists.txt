heapwright_add_command_folder(USES support allocator traces checker fuzz
  EXCEPT tracing/instrument.cpp tracing/instrumenter.cpp tracing/ir.cpp)
add_subdirectory(tracing)
target_sources(heapwright_subjects PRIVATE $<TARGET_OBJECTS:heapwright_catalogue>)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/headers" ${HEAPWRIGHT_DATA}/lab-headers)
