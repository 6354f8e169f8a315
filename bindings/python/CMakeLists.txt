# The extension module of the Python package. pip drives this build, through pyproject.toml.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
  COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT
  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

set(CMAKE_EXPORT_COMPILE_COMMANDS ON) # for clang-tidy
nanobind_add_module(_native NB_SUPPRESS_WARNINGS files.cpp native.cpp)
target_link_libraries(_native PRIVATE unecho_static unecho_files)
# Keeps the core's symbols to this module, apart from any libunecho that the process also loads.
target_link_options(_native PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,ALL>)
# nanobind's own sources are not held to this project's warnings.
unecho_silence_warnings(nanobind-static)

install(TARGETS _native LIBRARY DESTINATION unecho COMPONENT python EXCLUDE_FROM_ALL)
