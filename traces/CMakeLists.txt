add_library(heapwright_traces STATIC
  call.cpp files.cpp sequence.cpp text.cpp trace_line.cpp trace_reader.cpp trace_writer.cpp)
heapwright_source_target(heapwright_traces)
target_link_libraries(heapwright_traces PUBLIC fmt::fmt)

foreach(suite patterns programs)
  heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/${suite}" ${HEAPWRIGHT_DATA}/traces/${suite})
endforeach()
