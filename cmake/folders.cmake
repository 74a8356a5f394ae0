# The top folders, in the order of their includes. Each names those that it uses, and the build
# fails on any other include.
set(HEAPWRIGHT_FOLDERS support allocator traces checker runtime fuzz props diagnosis subjects findings
                       campaign bench workers cli)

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

# The sources that lie directly in these subfolders of the current one, which is ".".
function(heapwright_sources_in result)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  list(TRANSFORM ARGN REPLACE "^\\./" "")
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# The library heapwright_FOLDER, of the sources in the subfolders PARTS. Those in WORKER_PARTS only
# run inside a worker, and go into heapwright_FOLDER_worker. Those in tests/ are its unit tests.
function(heapwright_add_folder)
  cmake_parse_arguments(PARSE_ARGV 0 its "" "" "USES;PARTS;WORKER_PARTS;EXCEPT")
  get_filename_component(folder "${CMAKE_CURRENT_SOURCE_DIR}" NAME)
  set(library heapwright_${folder})
  heapwright_sources_in(sources ${its_PARTS})
  list(TRANSFORM its_EXCEPT PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
  list(REMOVE_ITEM sources "" ${its_EXCEPT})
  add_library(${library} STATIC ${sources})
  heapwright_source_target(${library})
  heapwright_restrict_includes(${library} ${its_USES})
  # Each program links the allocator in a build of its own.
  list(REMOVE_ITEM its_USES allocator)
  list(TRANSFORM its_USES PREPEND heapwright_)
  target_link_libraries(${library} PUBLIC ${its_USES})
  if(its_WORKER_PARTS)
    heapwright_sources_in(sources ${its_WORKER_PARTS})
    add_library(${library}_worker OBJECT ${sources})
    heapwright_source_target(${library}_worker)
  endif()
  heapwright_sources_in(tests tests)
  if(HEAPWRIGHT_TESTS AND tests AND NOT EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/tests/CMakeLists.txt")
    heapwright_add_tests(${folder}_tests ${tests})
    target_link_libraries(${folder}_tests PRIVATE ${library})
  endif()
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
