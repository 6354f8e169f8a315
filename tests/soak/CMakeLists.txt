add_executable(unecho_soak EXCLUDE_FROM_ALL soak.cpp)
target_compile_options(unecho_soak PRIVATE -O2)
target_link_libraries(unecho_soak PRIVATE unecho_core unecho_test_support)
