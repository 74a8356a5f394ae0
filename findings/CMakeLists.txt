heapwright_add_command_folder(USES support allocator traces checker runtime fuzz diagnosis subjects
  PARTS finding program view reports triage WORKER_PARTS timeline)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/program/templates" ${HEAPWRIGHT_DATA}/templates)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/view/assets" ${HEAPWRIGHT_DATA}/view)
