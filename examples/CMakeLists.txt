# A project of its own, which builds against an installed unecho:
#   cmake -S examples -B /tmp/examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build /tmp/examples
cmake_minimum_required(VERSION 3.22)
project(unecho_examples LANGUAGES C CXX)

find_package(unecho 0.1 REQUIRED)

add_executable(duplex_callback duplex_callback.c)
target_link_libraries(duplex_callback PRIVATE unecho::unecho $<$<NOT:$<PLATFORM_ID:Windows>>:m>)

add_executable(separate_callbacks separate_callbacks.cpp)
target_link_libraries(separate_callbacks PRIVATE unecho::unecho)
