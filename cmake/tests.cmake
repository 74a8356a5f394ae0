find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)
enable_testing()

set(HEAPWRIGHT_SANITIZERS -fsanitize=address,undefined -fno-sanitize-recover=all)

# A program of GoogleTest tests, which may use RapidCheck. They have the label "unit".
function(heapwright_add_tests name)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} PRIVATE
    "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/allocator/include")
  target_compile_options(${name} PRIVATE -O0)
  target_compile_definitions(${name} PRIVATE TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
  target_link_libraries(${name} PRIVATE GTest::gtest_main rapidcheck)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST PROPERTIES LABELS unit ENVIRONMENT RC_PARAMS=seed=1)
endfunction()
