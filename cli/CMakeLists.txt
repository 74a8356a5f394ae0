find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
add_library(heapwright_cli STATIC ${sources} $<TARGET_OBJECTS:heapwright_catalogue>)
heapwright_source_target(heapwright_cli)
target_link_libraries(heapwright_cli PUBLIC heapwright_props CLI11::CLI11 nlohmann_json::nlohmann_json)
# The command only waits for its workers, and these libraries are slow to optimise.
target_compile_options(heapwright_cli PRIVATE $<$<CONFIG:Release>:-O1>)
target_precompile_headers(heapwright_cli PRIVATE
  <algorithm> <chrono> <filesystem> <fmt/format.h> <functional> <map> <mutex> <set> <thread>)

add_executable(heapwright main.cpp)
heapwright_source_target(heapwright)
target_compile_options(heapwright PRIVATE $<$<CONFIG:Release>:-O1>)
target_compile_definitions(heapwright PRIVATE HEAPWRIGHT_VERSION="${PROJECT_VERSION}")
target_link_libraries(heapwright PRIVATE heapwright_cli)
heapwright_place_target(heapwright bin EXPORT heapwright-targets)
add_executable(heapwright::heapwright ALIAS heapwright)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/targets/headers" ${HEAPWRIGHT_DATA}/lab-headers)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/findings/templates" ${HEAPWRIGHT_DATA}/templates)
heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/view/assets" ${HEAPWRIGHT_DATA}/view)
