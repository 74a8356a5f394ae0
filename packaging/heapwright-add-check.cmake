# heapwright_add_check(NAME ARGUMENT...) adds a test that runs `heapwright check ARGUMENT...` in the
# current source folder. The target may be a shared library of this project, by its CMake name.
# The seed and the budget are fixed, so that the test gives the same result on any machine.
function(heapwright_add_check name target)
  if(NOT TARGET heapwright::heapwright)
    message(FATAL_ERROR "heapwright_add_check needs the command: set HEAPWRIGHT_HARNESS=ON")
  endif()
  if(TARGET "${target}")
    set(target "$<TARGET_FILE:${target}>")
  endif()
  add_test(NAME ${name} WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
           COMMAND heapwright::heapwright check "${target}" --seed 1 --calls 1000000
                   --out "${CMAKE_CURRENT_BINARY_DIR}/${name}-findings" ${ARGN})
endfunction()
