include(CMakePackageConfigHelpers)
include(heapwright-add-check.cmake)

set(package lib/cmake/heapwright)
# Every release keeps the interface of those before it.
write_basic_package_version_file(heapwright-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES heapwright-config.cmake heapwright-add-check.cmake
              "${CMAKE_CURRENT_BINARY_DIR}/heapwright-config-version.cmake" DESTINATION ${package})
install(EXPORT heapwright-targets NAMESPACE heapwright:: DESTINATION ${package})
configure_file(heapwright.pc.in heapwright.pc @ONLY)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/heapwright.pc" DESTINATION lib/pkgconfig)

if(HEAPWRIGHT_HARNESS)
  install(EXPORT heapwright-testing NAMESPACE heapwright:: DESTINATION ${package})
  install(FILES heapwright.1 DESTINATION share/man/man1)
  install(FILES heapwright.bash DESTINATION share/bash-completion/completions RENAME heapwright)
  install(FILES ../README.md DESTINATION share/doc/heapwright)
  install(DIRECTORY ../docs DESTINATION share/doc/heapwright)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Heapwright project")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # The command compiles a user's source, links it and reads its debug information.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "binutils, clang-14, g++, gcc-multilib")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libfmt-dev, libgtest-dev, librapidcheck-dev, libjemalloc-dev, libmimalloc-dev, libtcmalloc-minimal4, parallel")
  include(CPack)
endif()
