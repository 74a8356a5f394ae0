find_package(CLI11 REQUIRED)

heapwright_add_command_folder(USES support traces checker runtime fuzz subjects findings campaign bench
                              PARTS arguments class commands reference)
target_link_libraries(heapwright_cli PUBLIC CLI11::CLI11)

add_subdirectory(unpack)
if(COMMAND heapwright_add_fuzzer)
  add_subdirectory(fuzzers)
endif()

add_executable(heapwright main.cpp)
heapwright_source_target(heapwright)
target_compile_options(heapwright PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS})
target_link_libraries(heapwright PRIVATE heapwright_cli)
heapwright_place_target(heapwright bin EXPORT heapwright-targets)
add_executable(heapwright::heapwright ALIAS heapwright)

# What ci/verify builds first: all that a check of a user's allocator runs, or of the bundled one.
get_property(parts GLOBAL PROPERTY HEAPWRIGHT_PART_TARGETS)
list(FILTER parts EXCLUDE REGEX "Heap|^builtin-|-record$")
add_custom_target(to-check)
add_dependencies(to-check heapwright ${parts})
add_custom_target(to-check-segregated)
add_dependencies(to-check-segregated to-check builtin-watched builtin-plain mm)
