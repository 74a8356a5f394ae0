# Copies the shared libraries that an installation needs into it, but for those that every Linux
# has. The programs' run paths already name the folder.
# Usage: cmake -DPREFIX=path -P bundle.cmake, or as a script of CPack's.
cmake_policy(VERSION 3.21)
if(CPACK_GENERATOR STREQUAL DEB)
  return()
elseif(CPACK_GENERATOR)
  set(PREFIX "${CPACK_TEMPORARY_DIRECTORY}")
endif()

file(GLOB candidates LIST_DIRECTORIES false "${PREFIX}/bin/*" "${PREFIX}/lib/heapwright/*")
foreach(file IN LISTS candidates)
  file(READ "${file}" magic LIMIT 4 HEX)
  if(magic STREQUAL 7f454c46)
    list(APPEND programs "${file}")
  endif()
endforeach()
if(NOT programs)
  return()
endif()
file(GET_RUNTIME_DEPENDENCIES EXECUTABLES ${programs} RESOLVED_DEPENDENCIES_VAR libraries
     CONFLICTING_DEPENDENCIES_PREFIX twins
     PRE_EXCLUDE_REGEXES "^(ld-linux.*|libheapwright.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\\+\\+)\\.so.*)")
# LLVM's libraries are found through two paths.
foreach(name IN LISTS twins_FILENAMES)
  list(GET twins_${name} 0 library)
  list(APPEND libraries "${library}")
endforeach()

# LLVM's own run path is $ORIGIN/../lib, so the folder has to be called lib.
set(bundled "${PREFIX}/lib/heapwright/bundled")
file(MAKE_DIRECTORY "${bundled}/lib")
foreach(library IN LISTS libraries)
  get_filename_component(name "${library}" NAME)
  file(REAL_PATH "${library}" original)
  file(COPY_FILE "${original}" "${bundled}/lib/${name}")
  # Their licences ask that their notices go with them.
  execute_process(COMMAND dpkg-query --search "*/${name}" OUTPUT_VARIABLE owner ERROR_QUIET)
  string(REGEX MATCH "^[^:]+" package "${owner}")
  if(package AND EXISTS "/usr/share/doc/${package}/copyright")
    file(COPY_FILE "/usr/share/doc/${package}/copyright" "${bundled}/${package}.copyright")
  endif()
endforeach()
