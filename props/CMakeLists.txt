find_package(rapidcheck REQUIRED)

add_library(heapwright_props STATIC heap_machine.cpp)
heapwright_source_target(heapwright_props)
target_link_libraries(heapwright_props PUBLIC heapwright_fuzz rapidcheck)

if(HEAPWRIGHT_TESTS)
  add_subdirectory(tests)
endif()
