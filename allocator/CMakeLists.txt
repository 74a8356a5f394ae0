set(heap_sources heap.cpp mm.cpp)
set(check_sources ../checker/heap_check.cpp ../checker/mm_check.cpp)
list(TRANSFORM heap_sources PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
list(TRANSFORM check_sources PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
# The harness builds these again, instrumented and over its own memlib.
set(HEAPWRIGHT_HEAP_SOURCES ${heap_sources} PARENT_SCOPE)
set(HEAPWRIGHT_CHECK_SOURCES ${check_sources} PARENT_SCOPE)

# A C program can link what is built this way with no C++ runtime.
function(heapwright_needs_only_libc target)
  heapwright_source_target(${target})
  target_compile_options(${target} PRIVATE -fno-exceptions -fno-rtti -fvisibility-inlines-hidden
                                           -fno-semantic-interposition)
endfunction()

add_library(mm_objects OBJECT ${heap_sources} ${check_sources} memlib.cpp)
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
