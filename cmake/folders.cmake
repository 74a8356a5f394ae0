# Each top folder names the folders that it may include from, and the build fails on any other.
set(HEAPWRIGHT_FOLDERS support allocator traces checker fuzz props subjects findings campaign bench cli)

# Makes `target` wait for a check of the current folder's includes.
function(heapwright_restrict_includes target)
  get_filename_component(folder "${CMAKE_CURRENT_SOURCE_DIR}" NAME)
  set(forbidden ${HEAPWRIGHT_FOLDERS})
  list(REMOVE_ITEM forbidden ${folder} ${ARGN})
  list(JOIN forbidden "|" forbidden)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS *.cpp *.hpp *.cc)
  set(script "${PROJECT_SOURCE_DIR}/cmake/check_includes.cmake")
  add_custom_command(OUTPUT includes.checked DEPENDS ${files} "${script}" VERBATIM
    COMMAND "${CMAKE_COMMAND}" "-DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}" "-DFORBIDDEN=${forbidden}" -P "${script}"
    COMMAND "${CMAKE_COMMAND}" -E touch includes.checked
    COMMENT "Checking the includes of ${folder}/")
  add_custom_target(heapwright_${folder}_includes DEPENDS includes.checked)
  add_dependencies(${target} heapwright_${folder}_includes)
endfunction()

# The library heapwright_FOLDER, of the sources that match SOURCES, or else of all in and below it.
function(heapwright_add_folder)
  cmake_parse_arguments(PARSE_ARGV 0 its "" "" "USES;SOURCES;EXCEPT")
  get_filename_component(folder "${CMAKE_CURRENT_SOURCE_DIR}" NAME)
  if(its_SOURCES)
    file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" ${its_SOURCES})
  else()
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
  endif()
  if(its_EXCEPT)
    list(REMOVE_ITEM sources ${its_EXCEPT})
  endif()
  add_library(heapwright_${folder} STATIC ${sources})
  heapwright_source_target(heapwright_${folder})
  heapwright_restrict_includes(heapwright_${folder} ${its_USES})
  # Each program links the allocator in a build of its own.
  list(REMOVE_ITEM its_USES allocator)
  list(TRANSFORM its_USES PREPEND heapwright_)
  target_link_libraries(heapwright_${folder} PUBLIC ${its_USES})
endfunction()

# A folder that only the command runs. It mostly waits for its workers, and the libraries that it
# uses are slow to optimise.
function(heapwright_add_command_folder)
  heapwright_add_folder(${ARGN})
  get_filename_component(folder "${CMAKE_CURRENT_SOURCE_DIR}" NAME)
  target_compile_options(heapwright_${folder} PRIVATE ${HEAPWRIGHT_COMMAND_OPTIONS})
  target_link_libraries(heapwright_${folder} PRIVATE nlohmann_json::nlohmann_json)
  target_precompile_headers(heapwright_${folder} PRIVATE
    <algorithm> <chrono> <filesystem> <fmt/format.h> <functional> <map> <mutex> <set> <thread>)
endfunction()
