# Audio files, for the command and for Python. Whatever links this defines sf::api().
file(GLOB sources CONFIGURE_DEPENDS
  *.cpp decode/*.cpp layout/*.cpp platform/*.cpp platform/${unecho_platform}/*.cpp)
add_library(unecho_files STATIC ${sources})
target_include_directories(unecho_files PUBLIC .)
target_compile_definitions(unecho_files PRIVATE _FILE_OFFSET_BITS=64)
target_link_libraries(unecho_files PUBLIC unecho_static PRIVATE unecho_samplerate)
if(WIN32)
  # windows.h makes empty macros of `far` and `near`, so it must not meet the other files.
  list(FILTER sources INCLUDE REGEX "/platform/windows/")
  set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_link_libraries(unecho_files PRIVATE advapi32 shell32)
endif()
