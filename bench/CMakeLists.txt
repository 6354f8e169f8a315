if(NOT UNECHO_BUILD_TESTS OR NOT UNECHO_BUILD_CLI)
  message(FATAL_ERROR "UNECHO_BUILD_BENCH needs UNECHO_BUILD_TESTS and UNECHO_BUILD_CLI")
endif()

find_package(benchmark REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(speexdsp REQUIRED IMPORTED_TARGET speexdsp)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile)
pkg_check_modules(kissfft REQUIRED IMPORTED_TARGET kissfft-float)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(unecho_bench ${sources})
unecho_keep_kernels_apart(${sources})
target_include_directories(unecho_bench PRIVATE .)
target_compile_definitions(unecho_bench PRIVATE UNECHO_COMMAND="$<TARGET_FILE:unecho_cli>")
add_dependencies(unecho_bench unecho_cli)
target_link_libraries(unecho_bench
  PRIVATE unecho_core unecho_test_support benchmark::benchmark PkgConfig::kissfft
  PkgConfig::sndfile PkgConfig::speexdsp)
