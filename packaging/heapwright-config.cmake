# find_package(heapwright) gives heapwright::mm and its relatives, and heapwright_add_check.
# The component `testing` adds heapwright::testing, which needs {fmt} and RapidCheck.
include("${CMAKE_CURRENT_LIST_DIR}/heapwright-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/heapwright-add-check.cmake")

foreach(component IN LISTS heapwright_FIND_COMPONENTS)
  if(component STREQUAL "testing" AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/heapwright-testing.cmake")
    include(CMakeFindDependencyMacro)
    find_dependency(fmt)
    find_dependency(rapidcheck)
    find_dependency(Threads)
    include("${CMAKE_CURRENT_LIST_DIR}/heapwright-testing.cmake")
  elseif(heapwright_FIND_REQUIRED_${component})
    set(heapwright_FOUND FALSE)
    set(heapwright_NOT_FOUND_MESSAGE "this installation has no component ${component}")
  endif()
endforeach()
