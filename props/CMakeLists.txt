find_package(rapidcheck REQUIRED)

heapwright_add_folder(USES support allocator traces checker runtime fuzz PARTS .
                      EXCEPT testing.cpp testing_resources.cpp)
target_link_libraries(heapwright_props PUBLIC rapidcheck)
target_compile_options(heapwright_props PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS})

add_library(heapwright_testing STATIC testing.cpp testing_resources.cpp)
heapwright_source_target(heapwright_testing)
target_include_directories(heapwright_testing PUBLIC
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>" $<INSTALL_INTERFACE:include>)
target_link_libraries(heapwright_testing PUBLIC heapwright_props)
target_compile_features(heapwright_testing INTERFACE cxx_std_20)
set_target_properties(heapwright_testing PROPERTIES EXPORT_NAME testing)
add_library(heapwright::testing ALIAS heapwright_testing)
install(TARGETS heapwright_testing heapwright_props heapwright_fuzz heapwright_runtime heapwright_checker
                heapwright_traces heapwright_support
        EXPORT heapwright-testing DESTINATION ${HEAPWRIGHT_PARTS})
install(DIRECTORY include/ DESTINATION include)

if(HEAPWRIGHT_TESTS)
  add_subdirectory(proofs)
  add_subdirectory(tests)
endif()
