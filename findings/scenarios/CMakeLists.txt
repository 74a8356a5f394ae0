# The scenarios are built with the command, so that a library can be checked with no compiler. Their
# sources are installed too, as the reproducers.
function(heapwright_add_scenario_part target source)
  set_source_files_properties(programs/${source} PROPERTIES LANGUAGE CXX)
  target_sources(${target} PRIVATE programs/${source})
  target_compile_options(${target} PRIVATE -O0 -fno-builtin -Wall)
  target_compile_definitions(${target} PRIVATE ${ARGN})
  # What is written in C must not load the C++ runtime, which would start the malloc early.
  target_link_options(${target} PRIVATE LINKER:--as-needed)
  target_link_libraries(${target} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
  set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN")
  heapwright_place_target(${target} ${HEAPWRIGHT_PARTS})
  add_dependencies(heapwright-scenarios ${target})
endfunction()

add_custom_target(heapwright-scenarios)
foreach(source fork-handler-order.c fork-beside-stdio.c fork-in-signal-handler.c replaced-new.cc
               bad-alloc.cc many-mappings.c)
  get_filename_component(stem ${source} NAME_WE)
  add_executable(heapwright-${stem})
  heapwright_add_scenario_part(heapwright-${stem} ${source})
endforeach()

add_library(fork-handler-library SHARED)
heapwright_add_scenario_part(fork-handler-library fork-handler-order.c LIBRARY)
set_target_properties(fork-handler-library PROPERTIES OUTPUT_NAME heapwright-fork-handler-order)
target_link_libraries(heapwright-fork-handler-order PRIVATE fork-handler-library)

add_library(bad-alloc-plugin MODULE)
heapwright_add_scenario_part(bad-alloc-plugin bad-alloc.cc)
set_target_properties(bad-alloc-plugin PROPERTIES OUTPUT_NAME heapwright-bad-alloc)
add_executable(heapwright-bad-alloc-host)
heapwright_add_scenario_part(heapwright-bad-alloc-host bad-alloc.cc HOST)

heapwright_place_folder("${CMAKE_CURRENT_SOURCE_DIR}/programs" ${HEAPWRIGHT_DATA}/scenarios)
