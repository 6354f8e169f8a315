# Defines unecho::unecho, the shared library, and unecho::static.
include(${CMAKE_CURRENT_LIST_DIR}/unecho-targets.cmake)
