# The WebAssembly module. Configure this folder with emcmake, as `./dev web` does.
cmake_minimum_required(VERSION 3.22)
project(unecho_web LANGUAGES C CXX)

# The core reports bad options by exceptions, which the C API turns into statuses. Every engine that
# has those and SIMD has the other features too.
set(features -fwasm-exceptions -msimd128 -mbulk-memory -mnontrapping-fptoint -msign-ext)
add_compile_options(${features} "$<$<COMPILE_LANGUAGE:CXX>:-include${PROJECT_SOURCE_DIR}/bit_cast.hpp>")
set(UNECHO_DEPENDENCIES fetch CACHE STRING "")
add_subdirectory(../.. core EXCLUDE_FROM_ALL)
# Emscripten makes a static library of the shared one, which would then have the other's name.
set_target_properties(unecho_shared PROPERTIES OUTPUT_NAME unecho_unused)
set_target_properties(unecho_core unecho_highway PROPERTIES POSITION_INDEPENDENT_CODE OFF)

set(header ${PROJECT_SOURCE_DIR}/../../include/unecho/unecho.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
file(STRINGS ${header} exports REGEX "^UNECHO_API ")
string(REGEX MATCHALL "unecho_[a-z0-9_]+\\(" exports "${exports}")
list(TRANSFORM exports REPLACE "(.*)\\(" "_\\1")
list(JOIN exports , exports)

# No generated JavaScript: src/wasm.ts loads the module, also where an AudioWorklet has no fetch.
add_executable(unecho_wasm recording.cpp)
set_target_properties(unecho_wasm PROPERTIES OUTPUT_NAME unecho SUFFIX .wasm)
target_link_libraries(unecho_wasm PRIVATE unecho::static)
# Above -O1, the linker inlines the kernels into one large function, which V8 runs more slowly.
target_link_options(unecho_wasm PRIVATE -O1 ${features} --no-entry -sSTANDALONE_WASM
  -sALLOW_MEMORY_GROWTH -sTOTAL_STACK=1MB --js-library=${PROJECT_SOURCE_DIR}/imports.js
  -sEXPORTED_FUNCTIONS=${exports},_cancel_recording,_malloc,_free)
