// JavaScript cannot make a C function pointer, so a recording's callbacks go through imports.
#include <cstddef>
#include <cstdint>

#include "unecho/unecho.h"

extern "C" {

// Imported from src/wasm.ts. A double holds any frame number, and needs no BigInt.
int read_track(bool is_mic, double first_frame, float* samples, std::size_t frames);
int write_out(const float* samples, std::size_t frames);
int observe(double frames);

unecho_status cancel_recording(const unecho_config* config, std::int32_t mode, bool observed,
                               unecho_stats* stats, unecho_error* error) {
  const auto read = [](void* is_mic, std::int64_t first_frame, float* samples, std::size_t frames) {
    return std::int64_t{
        read_track(*static_cast<bool*>(is_mic), static_cast<double>(first_frame), samples, frames)};
  };
  bool no = false;
  bool yes = true;
  const unecho_reader far_end{read, &no};
  const unecho_reader mic{read, &yes};
  const unecho_writer out{
      [](void*, const float* samples, std::size_t frames) { return write_out(samples, frames); },
      nullptr};
  const unecho_observer observer{[](void*, std::int64_t frames, const unecho_stats*) {
                                   return observe(static_cast<double>(frames));
                                 },
                                 nullptr};
  return unecho_cancel_recording_observed(config, &far_end, &mic, &out, mode,
                                          observed ? &observer : nullptr, stats, error);
}
}
