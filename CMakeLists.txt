cmake_minimum_required(VERSION 3.21)

include(cmake/find_clang.cmake)
# clang gives the best coverage and the sanitized fuzz targets, so it is the default where it exists.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CXX_COMPILER
   AND NOT DEFINED ENV{CXX})
  heapwright_find_clang()
  if(HEAPWRIGHT_CLANG)
    set(CMAKE_CXX_COMPILER "${HEAPWRIGHT_CLANG}")
  endif()
endif()

project(heapwright VERSION 0.3.0 LANGUAGES CXX
        DESCRIPTION "A fuzzing and verification harness for memory allocators")

option(HEAPWRIGHT_HARNESS "Build the heapwright command, and not only libmm" ${PROJECT_IS_TOP_LEVEL})
option(HEAPWRIGHT_TESTS "Build the tests, fuzz targets and microbenchmarks" OFF)
option(HEAPWRIGHT_MM_CHECK "Build libmm in the debugging mode, as libmm_debug always is" OFF)
option(HEAPWRIGHT_COVERAGE "Instrument the fuzz targets and tests for llvm-cov" OFF)
option(HEAPWRIGHT_WERROR "Treat warnings in the source as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(HEAPWRIGHT_COVERAGE)
  set(HEAPWRIGHT_COVERAGE_FLAGS -fprofile-instr-generate -fcoverage-mapping
                                "-fcoverage-compilation-dir=${PROJECT_SOURCE_DIR}")
endif()

include(cmake/folders.cmake)
include(cmake/layout.cmake)
include(cmake/quick.cmake)
include(cmake/warnings.cmake)

add_subdirectory(allocator)
if(HEAPWRIGHT_HARNESS)
  include(cmake/clang.cmake)
  find_package(fmt 9 REQUIRED)
  find_package(Threads REQUIRED)
  find_package(nlohmann_json REQUIRED)
  if(HEAPWRIGHT_TESTS)
    include(cmake/tests.cmake)
    add_subdirectory(tests)
  endif()
  foreach(folder IN LISTS HEAPWRIGHT_FOLDERS)
    if(NOT folder STREQUAL allocator)
      add_subdirectory(${folder})
    endif()
  endforeach()
  if(HEAPWRIGHT_IS_QUICK)
    heapwright_batch_libraries()
  endif()
endif()
add_subdirectory(packaging)
