heapwright_add_command_folder(USES support allocator traces checker runtime fuzz diagnosis subjects
  PARTS finding program view reports triage scenarios WORKER_PARTS timeline)
add_subdirectory(scenarios)

find_path(HEAPWRIGHT_LIBDW_HEADERS elfutils/libdwfl.h REQUIRED)
find_library(HEAPWRIGHT_LIBDW dw REQUIRED)
target_include_directories(heapwright_findings SYSTEM PRIVATE "${HEAPWRIGHT_LIBDW_HEADERS}")
find_package(ZLIB REQUIRED)
target_link_libraries(heapwright_findings PRIVATE "${HEAPWRIGHT_LIBDW}" ZLIB::ZLIB)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/program/templates" ${HEAPWRIGHT_DATA}/templates)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/view/assets" ${HEAPWRIGHT_DATA}/view)
