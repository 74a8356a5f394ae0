heapwright_add_command_folder(USES support allocator traces checker fuzz subjects)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/templates" ${HEAPWRIGHT_DATA}/templates)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/view/assets" ${HEAPWRIGHT_DATA}/view)
