add_library(unecho_training MODULE observe.cpp)
target_link_libraries(unecho_training PRIVATE unecho_core)
