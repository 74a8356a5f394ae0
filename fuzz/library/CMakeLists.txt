# The host of a real malloc is a part of the worker, since it shares the watch and the guard.
file(GLOB host CONFIGURE_DEPENDS *.cpp kernel/*.cpp stand_ins/*.cpp threads/*.cpp)
target_sources(heapwright-worker PRIVATE ${host})

foreach(name library-timer library-wrap-finder)
  heapwright_add_worker(${name} ../worker/library_main.cpp ../worker/private_malloc.cpp)
  target_compile_options(${name} PRIVATE -fno-builtin)
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS} Threads::Threads)
  add_dependencies(library-worker ${name})
endforeach()
target_compile_definitions(library-worker PRIVATE HEAPWRIGHT_LIBRARY_VARIABLE=kLibraryVariable)
target_compile_definitions(library-timer PRIVATE HEAPWRIGHT_LIBRARY_VARIABLE=kPlainLibraryVariable)
target_compile_definitions(library-wrap-finder PRIVATE
                           HEAPWRIGHT_LIBRARY_VARIABLE=kWrappingLibraryVariable)

# What heapwright-cc links into a library. It needs nothing, so a C library stays one.
add_library(heapwright-callbacks STATIC wrapper/accesses.cpp wrapper/atomics.cpp)
heapwright_source_target(heapwright-callbacks)
target_compile_options(heapwright-callbacks PRIVATE -O2 -g0 -fvisibility=hidden -fno-exceptions
                       $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mcx16>)
heapwright_place_target(heapwright-callbacks ${HEAPWRIGHT_PARTS})

foreach(language cc c++)
  add_executable(heapwright-${language} wrapper/compiler.cpp)
  heapwright_source_target(heapwright-${language})
  target_compile_definitions(heapwright-${language} PRIVATE
                             HEAPWRIGHT_WRAPS_CXX=$<STREQUAL:${language},c++>)
  target_link_libraries(heapwright-${language} PRIVATE heapwright_support)
  add_dependencies(heapwright-${language} heapwright-callbacks)
  heapwright_place_target(heapwright-${language} bin)
endforeach()
add_dependencies(library-worker heapwright-cc heapwright-c++)
