add_library(heapwright_traces STATIC
  call.cpp files.cpp generators.cpp recorder/log_reader.cpp sequence.cpp text.cpp trace_line.cpp
  trace_reader.cpp trace_writer.cpp)
heapwright_source_target(heapwright_traces)
target_link_libraries(heapwright_traces PUBLIC fmt::fmt)

add_library(heapwright-record MODULE recorder/recorder.cpp)
heapwright_needs_only_libc(heapwright-record)
target_compile_options(heapwright-record PRIVATE -fvisibility=hidden -fno-builtin)
target_link_options(heapwright-record PRIVATE LINKER:--as-needed)
heapwright_place_target(heapwright-record ${HEAPWRIGHT_PARTS})

foreach(suite patterns programs)
  heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/${suite}" ${HEAPWRIGHT_DATA}/traces/${suite})
endforeach()
