# cmake -DFOLDER=path -DFORBIDDEN="a|b" -P check_includes.cmake
file(GLOB_RECURSE files "${FOLDER}/*.cpp" "${FOLDER}/*.hpp" "${FOLDER}/*.cc")
foreach(file IN LISTS files)
  file(STRINGS "${file}" wrong REGEX "^ *# *include *[\"<](\\.\\./)*(${FORBIDDEN})/")
  if(wrong)
    message(SEND_ERROR "${file}: ${wrong}: the folder's CMakeLists.txt does not name that folder")
  endif()
endforeach()
