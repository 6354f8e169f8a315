find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
unecho_require(sndfile sndfile.h sndfile)

# files/ with the system's libsndfile, which the tests and a fuzzer link too.
add_library(unecho_cli_files OBJECT linked_sndfile.cpp)
target_link_libraries(unecho_cli_files PUBLIC unecho_files unecho_sndfile)

add_executable(unecho_cli arguments.cpp cancel.cpp main.cpp progress.cpp report.cpp)
# These two need no speed, and optimising their libraries' headers would double the build's time.
unecho_optimise_less(-Og arguments.cpp report.cpp)
set_target_properties(unecho_cli PROPERTIES OUTPUT_NAME unecho PDB_NAME unecho_cli)
target_link_libraries(unecho_cli
  PRIVATE unecho_cli_files CLI11::CLI11 nlohmann_json::nlohmann_json)
