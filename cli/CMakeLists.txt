find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile)

add_executable(unecho_cli
  arguments.cpp
  audio_format.cpp
  audio_input.cpp
  audio_output.cpp
  byte_source.cpp
  cancel.cpp
  main.cpp
  output_file.cpp
  posix.cpp
  progress.cpp
  report.cpp
  virtual_file.cpp
  wav_header.cpp)
set_target_properties(unecho_cli PROPERTIES OUTPUT_NAME unecho)
target_compile_definitions(unecho_cli PRIVATE _FILE_OFFSET_BITS=64)
target_link_libraries(unecho_cli
  PRIVATE unecho_static CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::sndfile)
