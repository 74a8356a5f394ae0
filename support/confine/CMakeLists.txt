find_library(HEAPWRIGHT_LIBSECCOMP seccomp REQUIRED)

add_executable(heapwright-confine main.cpp landlock.cpp system_calls.cpp)
heapwright_source_target(heapwright-confine)
target_link_libraries(heapwright-confine PRIVATE "${HEAPWRIGHT_LIBSECCOMP}")
heapwright_place_target(heapwright-confine ${HEAPWRIGHT_PARTS})
