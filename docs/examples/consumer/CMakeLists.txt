cmake_minimum_required(VERSION 3.21)
project(consumer C CXX)
enable_testing()

find_package(heapwright REQUIRED COMPONENTS testing)
find_package(GTest REQUIRED)

heapwright_add_check(pool_check ../pool/adapter.c ../pool/pool.c)

add_executable(pool_test pool_test.cc ../pool/pool.c)
target_link_libraries(pool_test PRIVATE heapwright::testing GTest::gtest_main)
add_test(NAME pool_test COMMAND pool_test)
