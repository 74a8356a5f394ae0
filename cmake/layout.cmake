# The build folder has the layout of an installation, so the command finds its parts the same way in
# both: relative to itself.
set(HEAPWRIGHT_PARTS lib/heapwright)
set(HEAPWRIGHT_DATA share/heapwright)

function(heapwright_place_target target destination)
  set(folder "${PROJECT_BINARY_DIR}/${destination}")
  set_target_properties(${target} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY "${folder}"
    LIBRARY_OUTPUT_DIRECTORY "${folder}"
    ARCHIVE_OUTPUT_DIRECTORY "${folder}")
  install(TARGETS ${target} ${ARGN} DESTINATION ${destination})
  if(destination STREQUAL HEAPWRIGHT_PARTS)
    set_property(GLOBAL APPEND PROPERTY HEAPWRIGHT_PART_TARGETS ${target})
  endif()
  get_target_property(type ${target} TYPE)
  if(destination STREQUAL lib OR type STREQUAL STATIC_LIBRARY)
    return()
  endif()
  # The tarball brings libraries along. An RPATH, unlike a RUNPATH, also serves what those need.
  file(RELATIVE_PATH bundled "/${destination}" "/${HEAPWRIGHT_PARTS}/bundled/lib")
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH "$ORIGIN/${bundled}")
  set_property(TARGET ${target} PROPERTY BUILD_WITH_INSTALL_RPATH ON)
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
endfunction()

# `source` is a folder whose files are needed at run time.
function(heapwright_place_folder source destination)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${source}" "${source}/*")
  file(REMOVE_RECURSE "${PROJECT_BINARY_DIR}/${destination}")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/${destination}")
  foreach(file IN LISTS files)
    configure_file("${source}/${file}" "${PROJECT_BINARY_DIR}/${destination}/${file}" COPYONLY)
  endforeach()
  install(DIRECTORY "${source}/" DESTINATION ${destination})
endfunction()
