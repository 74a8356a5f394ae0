heapwright_add_command_folder(USES support allocator traces checker runtime diagnosis
  PARTS . subject guesses make settings reading interface shapes lab project port rust)
add_subdirectory(reading/clang)
add_subdirectory(rust/instrumenter)
target_sources(heapwright_subjects PRIVATE $<TARGET_OBJECTS:heapwright_catalogue>)
find_package(tomlplusplus 3 REQUIRED)
target_link_libraries(heapwright_subjects PRIVATE tomlplusplus::tomlplusplus ${CMAKE_DL_LIBS})

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/rust/data" ${HEAPWRIGHT_DATA}/rust)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/headers" ${HEAPWRIGHT_DATA}/lab-headers)
