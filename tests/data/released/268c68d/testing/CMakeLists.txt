cmake_minimum_required(VERSION 3.21)
project(client C CXX)

find_package(heapwright REQUIRED COMPONENTS testing)

add_executable(client client.cc pool.c)
target_link_libraries(client PRIVATE heapwright::testing)
