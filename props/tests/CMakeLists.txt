heapwright_add_tests(libmm_tests libmm_test.cpp)
target_link_libraries(libmm_tests PRIVATE mm)

add_library(tested_heap OBJECT ${HEAPWRIGHT_HEAP_SOURCES} ${HEAPWRIGHT_CHECK_SOURCES})
heapwright_source_target(tested_heap)
target_compile_options(tested_heap PRIVATE -O1 ${HEAPWRIGHT_SANITIZERS} ${HEAPWRIGHT_COVERAGE_FLAGS})
heapwright_add_tests(harness_tests
  heap_check_test.cpp heap_policy_test.cpp page_map_test.cpp properties_test.cpp
  released_formats_test.cpp machine_test.cpp search_test.cpp trace_reader_test.cpp)
target_link_libraries(harness_tests PRIVATE
  tested_heap heapwright_memlib heapwright_mm_entry_points heapwright_props)
target_compile_options(harness_tests PRIVATE ${HEAPWRIGHT_SANITIZERS})
target_link_options(harness_tests PRIVATE ${HEAPWRIGHT_SANITIZERS} ${HEAPWRIGHT_COVERAGE_FLAGS})

heapwright_add_tests(resources_tests resources_test.cpp)
target_link_libraries(resources_tests PRIVATE heapwright_testing)

if(TARGET preload_target)
  heapwright_add_tests(preload_properties preload_entry_test.cpp preload_misuse_test.cpp
                       preload_properties_test.cpp)
  set_target_properties(preload_properties PROPERTIES UNITY_BUILD ON)
  target_link_libraries(preload_properties PRIVATE preload_target heapwright_props)
  target_link_options(preload_properties PRIVATE ${HEAPWRIGHT_SANITIZERS})
endif()

heapwright_add_tests(preload_tests preload_memory_test.cpp preload_order_test.cpp preload_threads_test.cpp
                     process_check_test.cpp
                     ${HEAPWRIGHT_PROCESS_SOURCES} ${HEAPWRIGHT_PROCESS_CHECK_SOURCES}
                     ../../allocator/preload/cxx_runtime.cpp ../../allocator/preload/loaded_symbols.cpp)
target_compile_options(preload_tests PRIVATE -O1 -g -fsanitize=thread)
target_link_options(preload_tests PRIVATE -fsanitize=thread LINKER:--wrap=mmap)

# ThreadSanitizer's callbacks, and not its runtime, show the test each access of the process heap.
add_library(counted_heap OBJECT contention/counted_heap.cpp ${HEAPWRIGHT_PROCESS_SOURCES})
heapwright_source_target(counted_heap)
set_target_properties(counted_heap PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(counted_heap PRIVATE -O2 -fno-sanitize=all -fsanitize=thread)
heapwright_add_tests(contention_tests contention/contention_test.cpp contention/traffic.cpp)
target_link_libraries(contention_tests PRIVATE counted_heap)
target_compile_options(contention_tests PRIVATE -O2)
target_link_options(contention_tests PRIVATE LINKER:--wrap=clock_gettime)

find_package(benchmark REQUIRED)
add_executable(microbenchmarks microbenchmarks.cpp)
target_link_libraries(microbenchmarks PRIVATE mm benchmark::benchmark_main)
