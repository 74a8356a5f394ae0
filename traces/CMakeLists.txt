heapwright_add_folder(USES support allocator PARTS . recorder EXCEPT recorder/recorder.cpp)

add_library(heapwright-record MODULE recorder/recorder.cpp)
heapwright_needs_only_libc(heapwright-record)
target_compile_options(heapwright-record PRIVATE -fvisibility=hidden -fno-builtin)
target_link_options(heapwright-record PRIVATE LINKER:--as-needed)
heapwright_place_target(heapwright-record ${HEAPWRIGHT_PARTS})

foreach(suite patterns programs)
  heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/${suite}" ${HEAPWRIGHT_DATA}/traces/${suite})
endforeach()
