set(heap_sources block_heap.cpp heap.cpp page_map.cpp resize.cpp run_heap.cpp runs.cpp)
# What a preload library exports, and what only that needs. The rest of preload/ is the process heap.
set(entry_sources control.cpp cxx_runtime.cpp loaded_symbols.cpp malloc.cpp new.cpp)
list(TRANSFORM entry_sources PREPEND preload/)
file(GLOB process_sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" preload/*.cpp)
list(REMOVE_ITEM process_sources ${entry_sources})
list(PREPEND process_sources block_heap.cpp page_map.cpp run_heap.cpp)
set(check_sources block_list.cpp dump.cpp heap_check.cpp mm_check.cpp page_map_check.cpp run_check.cpp)
set(process_check_sources arena_check.cpp heap_check.cpp page_map_check.cpp process_check.cpp run_check.cpp)
list(TRANSFORM heap_sources PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
list(TRANSFORM process_sources PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
list(TRANSFORM check_sources PREPEND "${PROJECT_SOURCE_DIR}/checker/rules/")
list(TRANSFORM process_check_sources PREPEND "${PROJECT_SOURCE_DIR}/checker/rules/")
file(GLOB debug_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/checker/debug/*.cpp")
file(GLOB linked_debug_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/checker/debug/linked/*.cpp")
file(GLOB preloaded_debug_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/checker/debug/preloaded/*.cpp")
# The harness builds these again, instrumented and over its own memlib.
set(HEAPWRIGHT_HEAP_SOURCES ${heap_sources} "${CMAKE_CURRENT_SOURCE_DIR}/mm.cpp" PARENT_SCOPE)
set(HEAPWRIGHT_CORE_SOURCES ${heap_sources} PARENT_SCOPE)
set(HEAPWRIGHT_PROCESS_SOURCES ${process_sources} PARENT_SCOPE)
set(HEAPWRIGHT_PROCESS_CHECK_SOURCES ${process_check_sources} PARENT_SCOPE)
set(HEAPWRIGHT_CHECK_SOURCES ${check_sources} PARENT_SCOPE)

# A C program can link what is built this way with no C++ runtime.
function(heapwright_needs_only_libc target)
  heapwright_source_target(${target})
  target_compile_options(${target} PRIVATE -fno-exceptions -fno-rtti -fvisibility-inlines-hidden
                                           -fno-semantic-interposition -fasynchronous-unwind-tables)
endfunction()

function(heapwright_add_objects name)
  add_library(${name} OBJECT ${ARGN})
  heapwright_needs_only_libc(${name})
endfunction()

heapwright_add_objects(memlib_objects memlib.cpp)
heapwright_restrict_includes(memlib_objects)
heapwright_add_objects(mm_objects ${heap_sources} ${check_sources} mm.cpp stats.cpp)
heapwright_add_objects(mm_debug_objects ${heap_sources} ${check_sources} ${debug_sources} ${linked_debug_sources})
target_compile_definitions(mm_debug_objects PRIVATE HEAPWRIGHT_MM_CHECK)
# The wrapper and the heap in it touch poisoned memory. Unoptimised, they would do so by memcpy.
target_compile_options(mm_debug_objects PRIVATE -O2 -g -gdwarf-4 -fno-sanitize=address)
# Each is then one object, so a debugger finds mm_dump in any program that was linked with it.
set_target_properties(mm_objects mm_debug_objects PROPERTIES
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

set(debug_objects $<TARGET_OBJECTS:mm_debug_objects>)
get_directory_property(options COMPILE_OPTIONS)
if(HEAPWRIGHT_MM_CHECK OR "${CMAKE_CXX_FLAGS} ${options}" MATCHES "-fsanitize=[a-z,-]*address")
  set(objects ${debug_objects})
else()
  set(objects $<TARGET_OBJECTS:mm_objects>)
endif()
add_library(mm STATIC ${objects} $<TARGET_OBJECTS:memlib_objects>)
add_library(mm_debug STATIC ${debug_objects} $<TARGET_OBJECTS:memlib_objects>)
add_library(mm_shared SHARED ${objects} $<TARGET_OBJECTS:memlib_objects>)
set_target_properties(mm_shared PROPERTIES OUTPUT_NAME mm)
target_link_options(mm_shared PRIVATE LINKER:--as-needed LINKER:-Bsymbolic-functions
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
foreach(library mm mm_debug mm_shared)
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>" $<INSTALL_INTERFACE:include>)
  heapwright_place_target(${library} lib EXPORT heapwright-targets)
  add_library(heapwright::${library} ALIAS ${library})
endforeach()
install(DIRECTORY include/ DESTINATION include)

heapwright_add_objects(preload_entry_points ${entry_sources})
add_library(mm_preload SHARED ${process_sources} $<TARGET_OBJECTS:preload_entry_points>)
# As one source, so that the slow paths are inlined across its files.
set_target_properties(mm_preload PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# The same heap inside the wrapper, which has its own reports of misuse.
set(wrapped_sources ${process_sources})
list(FILTER wrapped_sources EXCLUDE REGEX "/misuse\\.cpp$")
heapwright_add_objects(preload_wrapper ${debug_sources} ${preloaded_debug_sources})
add_library(mm_preload_debug SHARED ${wrapped_sources} ${process_check_sources} ${entry_sources}
            ../checker/rules/block_list.cpp $<TARGET_OBJECTS:preload_wrapper>)
set_target_properties(preload_wrapper PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
foreach(target preload_wrapper mm_preload_debug)
  # Valgrind puts its own malloc in place of this one.
  target_compile_definitions(${target} PRIVATE HEAPWRIGHT_CHECKED_ENTRY NVALGRIND)
  target_compile_options(${target} PRIVATE -O2 -g -gdwarf-4 -ftls-model=initial-exec)
endforeach()
foreach(target preload_entry_points preload_wrapper mm_preload mm_preload_debug)
  target_compile_options(${target} PRIVATE -fvisibility=hidden -fsized-deallocation
                         -fno-builtin-malloc -fno-builtin-calloc -fno-sanitize=all)
endforeach()
# Each fast path then spans as few cache lines as it can, wherever the linker puts it.
foreach(target preload_entry_points mm_preload)
  target_compile_options(${target} PRIVATE -falign-functions=64)
endforeach()
foreach(library mm_preload mm_preload_debug)
  heapwright_needs_only_libc(${library})
  # It must stay loaded: threads that end later still run its destructor.
  target_link_options(${library} PRIVATE -static-libgcc -fno-sanitize=all LINKER:--as-needed
    LINKER:-z,now LINKER:-z,nodelete
    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload/exports.map")
  heapwright_place_target(${library} lib EXPORT heapwright-targets)
endforeach()
