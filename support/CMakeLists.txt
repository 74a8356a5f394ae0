heapwright_add_folder()
# Only the command reads JSON, so a user of heapwright::testing needs no such package.
target_link_libraries(heapwright_support PUBLIC fmt::fmt
                      PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
set_source_files_properties(json.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
