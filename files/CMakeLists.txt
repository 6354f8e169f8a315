# Audio files, for the command and for Python. Whatever links this defines sf::api().
file(GLOB sources CONFIGURE_DEPENDS *.cpp decode/*.cpp layout/*.cpp platform/posix/*.cpp)
add_library(unecho_files STATIC ${sources})
target_include_directories(unecho_files PUBLIC .)
target_compile_definitions(unecho_files PRIVATE _FILE_OFFSET_BITS=64)
target_link_libraries(unecho_files PUBLIC unecho_static PRIVATE unecho_samplerate)
