heapwright_add_folder(PARTS .)
add_subdirectory(confine)
# Only the command reads JSON, so a user of heapwright::testing needs no such package.
target_link_libraries(heapwright_support PUBLIC fmt::fmt
                      PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
set_source_files_properties(json.cpp PROPERTIES COMPILE_OPTIONS ${HEAPWRIGHT_COMMAND_OPTIONS})
set_source_files_properties(installation.cpp PROPERTIES
                            COMPILE_DEFINITIONS HEAPWRIGHT_VERSION="${PROJECT_VERSION}")
set_source_files_properties(compilers.cpp PROPERTIES
                            COMPILE_DEFINITIONS HEAPWRIGHT_CLANG_MAJOR="${HEAPWRIGHT_CLANG_MAJOR}")
