find_package(LibArchive REQUIRED)

add_executable(heapwright-unpack main.cpp)
heapwright_source_target(heapwright-unpack)
target_link_libraries(heapwright-unpack PRIVATE heapwright_support LibArchive::LibArchive)
heapwright_place_target(heapwright-unpack ${HEAPWRIGHT_PARTS})
