set(sanitizers ${HEAPWRIGHT_SANITIZERS})

# `TESTED` is the code that feeds coverage. `OTHER` is only sanitized.
function(heapwright_add_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 sources "" "" "TESTED;OTHER")
  add_library(${name}_tested OBJECT ${sources_TESTED})
  add_executable(${name} $<TARGET_OBJECTS:${name}_tested> ${name}.cpp ${sources_OTHER})
  foreach(target ${name} ${name}_tested)
    heapwright_source_target(${target})
    target_compile_options(${target} PRIVATE -O1 -gline-tables-only ${sanitizers})
    target_link_libraries(${target} PRIVATE heapwright_fuzz)
  endforeach()
  target_compile_options(${name}_tested PRIVATE -fsanitize=fuzzer-no-link ${HEAPWRIGHT_COVERAGE_FLAGS})
  target_link_options(${name} PRIVATE ${sanitizers} -fsanitize=fuzzer ${HEAPWRIGHT_COVERAGE_FLAGS})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/fuzzers")
endfunction()

set(root "${PROJECT_SOURCE_DIR}")
heapwright_add_fuzzer(fuzz_calls TESTED ${HEAPWRIGHT_HEAP_SOURCES} OTHER ${root}/runtime/system/region.cpp)
target_link_libraries(fuzz_calls PRIVATE
  heapwright_memlib heapwright_mm_entry_points heapwright_production)
heapwright_add_fuzzer(fuzz_mm_check TESTED ${root}/checker/rules/heap_check.cpp
                      ${root}/checker/rules/page_map_check.cpp ${root}/checker/rules/run_check.cpp
                      OTHER ${HEAPWRIGHT_CORE_SOURCES})
heapwright_add_fuzzer(fuzz_trace_reader
  TESTED ${root}/support/text.cpp ${root}/traces/trace_reader.cpp)

# The preload library: see preload_front.hpp. AddressSanitizer cannot follow the stacks of the
# simulated threads.
file(GLOB preload_sources CONFIGURE_DEPENDS ${root}/allocator/preload/*.cpp)
list(APPEND preload_sources ${HEAPWRIGHT_PROCESS_SOURCES})
list(REMOVE_DUPLICATES preload_sources)
add_library(sanitized_preload_tested OBJECT ${preload_sources})
add_library(sanitized_preload SHARED $<TARGET_OBJECTS:sanitized_preload_tested> preload_front.cpp
            ${root}/checker/rules/process_checker.cpp ${HEAPWRIGHT_PROCESS_CHECK_SOURCES})
foreach(target sanitized_preload sanitized_preload_tested)
  heapwright_source_target(${target})
  target_compile_options(${target} PRIVATE -gline-tables-only -fsized-deallocation)
endforeach()
target_compile_options(sanitized_preload_tested PRIVATE -O1 ${sanitizers} -mllvm -asan-stack=0
  -D_GLIBCXX_ASSERTIONS -fno-exceptions -fno-builtin-malloc -fno-builtin-calloc -fsanitize=fuzzer-no-link
  -fsanitize-coverage=trace-loads,trace-stores -fno-sanitize-coverage=stack-depth
  ${HEAPWRIGHT_COVERAGE_FLAGS})
set_source_files_properties(preload_front.cpp PROPERTIES COMPILE_OPTIONS -Wno-deprecated-declarations)
target_link_options(sanitized_preload PRIVATE ${sanitizers} ${HEAPWRIGHT_COVERAGE_FLAGS} LINKER:-z,now
  "LINKER:-T,${CMAKE_CURRENT_SOURCE_DIR}/preload_front.ld"
  "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload_front.map")

add_library(preload_target OBJECT preload_target.cpp)
heapwright_source_target(preload_target)
target_sources(preload_target INTERFACE $<TARGET_OBJECTS:heapwright_runtime_worker>)
target_link_libraries(preload_target PUBLIC sanitized_preload heapwright_fuzz)

add_executable(fuzz_preload fuzz_preload.cpp)
heapwright_source_target(fuzz_preload)
target_link_libraries(fuzz_preload PRIVATE preload_target)
target_link_options(fuzz_preload PRIVATE ${sanitizers} -fsanitize=fuzzer)
set_target_properties(fuzz_preload PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/fuzzers")

foreach(target calls mm_check preload trace_reader)
  set(found "${CMAKE_CURRENT_BINARY_DIR}/found-${target}")
  file(MAKE_DIRECTORY "${found}")
  add_test(NAME fuzz_${target}
           COMMAND fuzz_${target} -seed=1 -runs=3000 -max_len=8192 "-artifact_prefix=${found}-"
                   "${found}" "${root}/corpus/${target}")
endforeach()

# What one input leaves behind must not trip the next.
add_test(NAME fuzz_calls_twice COMMAND fuzz_calls -runs=2 "${root}/corpus/calls/break-moved-back")
