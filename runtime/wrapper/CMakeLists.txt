# What heapwright-cc links into a library. It needs nothing, so a C library stays one.
add_library(heapwright-callbacks STATIC accesses.cpp atomics.cpp checks.cpp library_atomics.cpp)
# It needs libatomic, so it has to be a member that other libraries leave out.
set_source_files_properties(library_atomics.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
heapwright_source_target(heapwright-callbacks)
target_compile_options(heapwright-callbacks PRIVATE -O2 -g0 -fvisibility=hidden -fno-exceptions
                       $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mcx16>)
heapwright_place_target(heapwright-callbacks ${HEAPWRIGHT_PARTS})

foreach(language cc c++)
  add_executable(heapwright-${language} compiler.cpp)
  heapwright_source_target(heapwright-${language})
  target_compile_definitions(heapwright-${language} PRIVATE
                             HEAPWRIGHT_WRAPS_CXX=$<STREQUAL:${language},c++>)
  target_link_libraries(heapwright-${language} PRIVATE heapwright_support)
  add_dependencies(heapwright-${language} heapwright-callbacks)
  heapwright_place_target(heapwright-${language} bin)
endforeach()
