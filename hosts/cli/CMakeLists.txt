find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
# FFmpeg 5.1 or later.
pkg_check_modules(ffmpeg REQUIRED IMPORTED_TARGET GLOBAL
  libavformat>=59.27 libavcodec libswresample libavutil)

# A fuzzer links this too.
add_library(unecho_ffmpeg STATIC ffmpeg/decoder.cpp ffmpeg/encoder.cpp)
target_include_directories(unecho_ffmpeg PUBLIC .)
target_link_libraries(unecho_ffmpeg PUBLIC unecho_files PRIVATE PkgConfig::ffmpeg)

add_executable(unecho_cli
  arguments.cpp cancel.cpp dump.cpp file.cpp main.cpp progress.cpp report.cpp
  system/${unecho_platform}/system.cpp)
# These two need no speed, and optimising their libraries' headers would double the build's time.
unecho_optimise_less(-Og arguments.cpp report.cpp)
# windows.h makes empty macros of `far` and `near`, so it must not meet the other files.
set_source_files_properties(system/windows/system.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(unecho_cli PROPERTIES OUTPUT_NAME unecho PDB_NAME unecho_cli)
target_compile_definitions(unecho_cli PRIVATE _FILE_OFFSET_BITS=64)
target_link_libraries(unecho_cli PRIVATE unecho_ffmpeg CLI11::CLI11 nlohmann_json::nlohmann_json
  $<$<PLATFORM_ID:Windows>:advapi32$<SEMICOLON>shell32>)
