# What the command and Python do with audio files. Each brings its own FFmpeg: see media.hpp.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(unecho_files STATIC ${sources})
target_include_directories(unecho_files PUBLIC .)
target_link_libraries(unecho_files PUBLIC unecho_static)
