# Builds the C++ example against an installed Dragnet, once with each kind of library.

cmake_minimum_required(VERSION 3.16)
project(count LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(dragnet 0.1 REQUIRED)

add_executable(count count.cpp)
target_link_libraries(count PRIVATE dragnet::dragnet)

add_executable(count-static count.cpp)
target_link_libraries(count-static PRIVATE dragnet::static)
