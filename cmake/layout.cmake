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
