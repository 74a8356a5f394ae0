set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)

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

foreach(target calls mm_check trace_reader)
  set(found "${CMAKE_CURRENT_BINARY_DIR}/found-${target}")
  file(MAKE_DIRECTORY "${found}")
  add_test(NAME fuzz_${target}
           COMMAND fuzz_${target} -seed=1 -runs=3000 -max_len=8192 "-artifact_prefix=${found}-"
                   "${found}" "${root}/corpus/${target}")
endforeach()

# What one input leaves behind must not trip the next.
add_test(NAME fuzz_calls_twice COMMAND fuzz_calls -runs=2 "${root}/corpus/calls/break-moved-back")
