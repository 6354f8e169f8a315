find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile)

# Reading and writing audio, which the tests and a fuzzer link too.
add_library(unecho_cli_files STATIC
  audio_format.cpp
  audio_input.cpp
  audio_output.cpp
  byte_source.cpp
  output_file.cpp
  posix.cpp
  virtual_file.cpp
  wav_header.cpp)
target_include_directories(unecho_cli_files PUBLIC .)
target_compile_definitions(unecho_cli_files PUBLIC _FILE_OFFSET_BITS=64)
target_link_libraries(unecho_cli_files PUBLIC PkgConfig::sndfile)

add_executable(unecho_cli arguments.cpp cancel.cpp main.cpp progress.cpp report.cpp)
# These two need no speed, and optimising their libraries' headers would double the build's time.
set_source_files_properties(arguments.cpp report.cpp PROPERTIES COMPILE_OPTIONS -Og)
set_target_properties(unecho_cli PROPERTIES OUTPUT_NAME unecho)
target_link_libraries(unecho_cli
  PRIVATE unecho_static unecho_cli_files CLI11::CLI11 nlohmann_json::nlohmann_json)
