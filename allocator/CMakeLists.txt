set(heap_sources block_heap.cpp heap.cpp resize.cpp runs.cpp)
set(process_sources preload/pages.cpp preload/process_heap.cpp preload/region.cpp)
set(check_sources ../checker/heap_check.cpp ../checker/run_check.cpp ../checker/mm_check.cpp)
foreach(list heap_sources process_sources check_sources)
  list(TRANSFORM ${list} PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
endforeach()
# The harness builds these again, instrumented and over its own memlib.
set(HEAPWRIGHT_HEAP_SOURCES ${heap_sources} "${CMAKE_CURRENT_SOURCE_DIR}/mm.cpp" PARENT_SCOPE)
set(HEAPWRIGHT_CORE_SOURCES ${heap_sources} PARENT_SCOPE)
set(HEAPWRIGHT_PROCESS_SOURCES ${heap_sources} ${process_sources} PARENT_SCOPE)
set(HEAPWRIGHT_CHECK_SOURCES ${check_sources} PARENT_SCOPE)

# A C program can link what is built this way with no C++ runtime.
function(heapwright_needs_only_libc target)
  heapwright_source_target(${target})
  target_compile_options(${target} PRIVATE -fno-exceptions -fno-rtti -fvisibility-inlines-hidden
                                           -fno-semantic-interposition -fasynchronous-unwind-tables)
endfunction()

add_library(mm_objects OBJECT ${heap_sources} ${check_sources} memlib.cpp mm.cpp stats.cpp)
heapwright_needs_only_libc(mm_objects)

add_library(mm STATIC $<TARGET_OBJECTS:mm_objects>)
add_library(mm_shared SHARED $<TARGET_OBJECTS:mm_objects>)
set_target_properties(mm_shared PROPERTIES OUTPUT_NAME mm)
target_link_options(mm_shared PRIVATE LINKER:--as-needed LINKER:-Bsymbolic-functions
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
foreach(library mm mm_shared)
  target_include_directories(${library} INTERFACE
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>")
  heapwright_place_target(${library} lib)
endforeach()
add_library(heapwright::mm ALIAS mm)
install(DIRECTORY include/ DESTINATION include)

add_library(mm_preload SHARED ${heap_sources} ${process_sources} preload/malloc.cpp preload/new.cpp)
heapwright_needs_only_libc(mm_preload)
target_compile_options(mm_preload PRIVATE -fvisibility=hidden -fsized-deallocation
                                          -fno-builtin-malloc -fno-builtin-calloc)
# It must stay loaded: threads that end later still run its destructor.
target_link_options(mm_preload PRIVATE LINKER:--as-needed LINKER:-z,now LINKER:-z,nodelete
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload/exports.map")
heapwright_place_target(mm_preload lib)
