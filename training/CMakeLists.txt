find_package(Eigen3 REQUIRED NO_MODULE)
add_library(unecho_training MODULE fit.cpp gradient.cpp observe.cpp)
target_link_libraries(unecho_training PRIVATE unecho_core Eigen3::Eigen)
