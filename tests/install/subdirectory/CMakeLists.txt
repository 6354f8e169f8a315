# A project that includes unecho's sources, as add_subdirectory and FetchContent do.
cmake_minimum_required(VERSION 3.22)
project(includes_unecho LANGUAGES C CXX)

add_subdirectory(${UNECHO_SOURCE_DIR} unecho EXCLUDE_FROM_ALL)

add_executable(duplex_callback ${UNECHO_SOURCE_DIR}/examples/duplex_callback.c)
target_link_libraries(duplex_callback PRIVATE unecho::unecho)
