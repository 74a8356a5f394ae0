# libFuzzer targets for the readers of users' files that lie above fuzz/ in the order of includes.
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
set(root "${PROJECT_SOURCE_DIR}")

file(GLOB make_sources CONFIGURE_DEPENDS "${root}/subjects/make/*.cpp")
heapwright_add_fuzzer(fuzz_makefile TESTED ${make_sources} ${root}/subjects/project/makefile.cpp)
heapwright_add_fuzzer(fuzz_settings TESTED ${root}/subjects/settings/settings.cpp)
heapwright_add_fuzzer(fuzz_report TESTED ${root}/findings/reports/report.cpp)

foreach(target makefile settings report)
  target_link_libraries(fuzz_${target} PRIVATE heapwright_findings)
  # Optimising these under the sanitizers takes longer than it saves in a test.
  target_compile_options(fuzz_${target} PRIVATE -O0)
  target_compile_options(fuzz_${target}_tested PRIVATE -O0)
  set(found "${CMAKE_CURRENT_BINARY_DIR}/found-${target}")
  file(MAKE_DIRECTORY "${found}")
  add_test(NAME fuzz_${target}
           COMMAND fuzz_${target} -seed=1 -runs=300 -max_len=8192 "-artifact_prefix=${found}-"
                   "${found}" "${root}/corpus/${target}")
endforeach()
