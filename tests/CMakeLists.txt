# These use the command as a user does.
find_program(HEAPWRIGHT_PYTEST NAMES pytest-3 pytest REQUIRED)
file(GLOB command_tests CONFIGURE_DEPENDS commands/test_*.py)
foreach(file IN LISTS command_tests)
  get_filename_component(name "${file}" NAME_WE)
  add_test(NAME ${name} COMMAND "${HEAPWRIGHT_PYTEST}" -q -p no:cacheprovider "${file}")
  set_tests_properties(${name} PROPERTIES COST 100 TIMEOUT 1500
    ENVIRONMENT "HEAPWRIGHT_BUILD=${PROJECT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endforeach()
