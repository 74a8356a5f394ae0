heapwright_add_command_folder(USES support allocator traces checker fuzz)
target_sources(heapwright_subjects PRIVATE $<TARGET_OBJECTS:heapwright_catalogue>)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/headers" ${HEAPWRIGHT_DATA}/lab-headers)
