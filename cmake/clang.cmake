# The parts of clang that the harness uses, all of one version, found by asking that clang.
#
#   HEAPWRIGHT_CLANG        the compiler
#   HEAPWRIGHT_CLANG_MAJOR  its version
#   HEAPWRIGHT_LLVM_ROOT    the folder with its bin, include and lib
#   HEAPWRIGHT_LIBFUZZER    libFuzzer without its main
#   heapwright_find_llvm_library(target header library...)

if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  set(HEAPWRIGHT_CLANG "${CMAKE_CXX_COMPILER}")
elseif(NOT HEAPWRIGHT_CLANG)
  heapwright_find_clang()
endif()
if(NOT HEAPWRIGHT_CLANG)
  message(FATAL_ERROR "The harness needs clang 14 or later. ci/setup says what is missing.")
endif()

function(heapwright_ask_clang answer question)
  execute_process(COMMAND "${HEAPWRIGHT_CLANG}" ${question} OUTPUT_VARIABLE text
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(${answer} "${text}" PARENT_SCOPE)
endfunction()

heapwright_ask_clang(version -dumpversion)
string(REGEX MATCH "^[0-9]+" HEAPWRIGHT_CLANG_MAJOR "${version}")
if(HEAPWRIGHT_CLANG_MAJOR LESS 14)
  message(FATAL_ERROR "The harness needs clang 14 or later, and ${HEAPWRIGHT_CLANG} is ${version}.")
endif()
heapwright_ask_clang(resources -print-resource-dir)
string(PREPEND resources "${CMAKE_SYSROOT}")
get_filename_component(HEAPWRIGHT_LLVM_ROOT "${resources}/../../.." ABSOLUTE)

# The runtimes lie in one folder with the processor in their names, or in a folder for each target.
set(processor ${CMAKE_SYSTEM_PROCESSOR})
file(GLOB own_folders "${resources}/lib/${processor}-*linux-gnu")
find_library(HEAPWRIGHT_LIBFUZZER NAMES clang_rt.fuzzer_no_main-${processor} clang_rt.fuzzer_no_main
             HINTS "${resources}/lib/linux" ${own_folders} DOC "libFuzzer without its main")
if(NOT HEAPWRIGHT_LIBFUZZER)
  message(FATAL_ERROR "${HEAPWRIGHT_CLANG} has no libFuzzer in ${resources}/lib. "
                      "Debian has it in libclang-rt-${HEAPWRIGHT_CLANG_MAJOR}-dev.")
endif()

# Makes the imported `target` of one of LLVM's shared libraries, whose headers include `header`.
function(heapwright_find_llvm_library target header)
  string(MAKE_C_IDENTIFIER "HEAPWRIGHT_${target}" name)
  find_path(${name}_HEADERS "${header}" PATHS "${HEAPWRIGHT_LLVM_ROOT}/include" NO_DEFAULT_PATH)
  find_library(${name}_LIBRARY NAMES ${ARGN} HINTS "${HEAPWRIGHT_LLVM_ROOT}/lib"
                                                   "${HEAPWRIGHT_LLVM_ROOT}/lib64")
  if(NOT ${name}_HEADERS OR NOT ${name}_LIBRARY)
    message(FATAL_ERROR "${HEAPWRIGHT_LLVM_ROOT} lacks ${header} or its library. "
                        "ci/setup says what is missing.")
  endif()
  add_library(${target} SHARED IMPORTED)
  set_target_properties(${target} PROPERTIES IMPORTED_LOCATION "${${name}_LIBRARY}"
                                             INTERFACE_INCLUDE_DIRECTORIES "${${name}_HEADERS}")
endfunction()
