// The C++ API's functions, as calls of the C API. A part of unecho.hpp.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <exception>
#include <new>
#include <stdexcept>

#include "unecho/fields.hpp"

namespace unecho {
inline namespace UNECHO_LAYOUT {
namespace calls {

/// Throws the exception that stands for `status`. A program built without exceptions ends instead.
[[noreturn]] inline void fail([[maybe_unused]] unecho_status status, const char* reason) {
#if defined(__cpp_exceptions)
  if (status == UNECHO_ERROR_CONFIG) throw std::invalid_argument(reason);
  if (status == UNECHO_ERROR_MEMORY) throw std::bad_alloc();
  throw std::runtime_error(reason);
#else
  std::fprintf(stderr, "unecho: %s\n", reason);
  std::abort();
#endif
}

/// Runs a callback, and keeps what it throws in `thrown`, since no exception crosses the C API.
bool succeeds([[maybe_unused]] std::exception_ptr& thrown, const auto& callback) {
#if defined(__cpp_exceptions)
  try {
    callback();
  } catch (...) {
    thrown = std::current_exception();
    if (!thrown) throw;  // The thread is being cancelled, which must not be stopped.
    return false;
  }
#else
  callback();
#endif
  return true;
}

/// The `user` of a unecho_reader, a unecho_writer or a unecho_observer.
template <typename Function>
struct Callback {
  const Function& function;
  std::size_t channels;
  std::exception_ptr& thrown;
};

inline std::int64_t read_track(void* user, std::int64_t first_frame, float* samples,
                               std::size_t frames) {
  const auto& reader = *static_cast<Callback<Reader>*>(user);
  std::size_t given = 0;
  const auto read = [&] {
    given = reader.function(first_frame, {samples, frames * reader.channels});
    if (given > frames) {
      fail(UNECHO_ERROR_CONFIG, "a reader returned more frames than it was asked for");
    }
  };
  return succeeds(reader.thrown, read) ? static_cast<std::int64_t>(given) : -1;
}

inline int write_track(void* user, const float* samples, std::size_t frames) {
  const auto& writer = *static_cast<Callback<Writer>*>(user);
  const auto write = [&] { writer.function({samples, frames * writer.channels}); };
  return succeeds(writer.thrown, write) ? 0 : -1;
}

inline int observe_stats(void* user, std::int64_t frames, const unecho_stats* stats) {
  const auto& observer = *static_cast<Callback<Observer>*>(user);
  const auto observe = [&] { observer.function(frames, fields::from_c(*stats)); };
  return succeeds(observer.thrown, observe) ? 0 : -1;
}

/// Whole frames can fail only by their lengths.
inline Status to_status(unecho_status status) noexcept {
  if (status == UNECHO_ERROR_QUEUE_FULL) return Status::kQueueFull;
  return status == UNECHO_OK ? Status::kOk : Status::kLengthMismatch;
}

}  // namespace calls

inline const char* version() noexcept { return unecho_version(); }

inline const char* message(Status status) noexcept {
  switch (status) {
    case Status::kOk:
      return unecho_status_message(UNECHO_OK);
    case Status::kPartialFrame:
      return "a buffer's size is not a multiple of its channel count";
    case Status::kLengthMismatch:
      return "out differs from mic in frames, or far and mic cover different times";
    case Status::kQueueFull:
      return unecho_status_message(UNECHO_ERROR_QUEUE_FULL);
  }
  return "unknown status";
}

inline Canceller::Canceller(const Config& config)
    : far_channels_(static_cast<std::size_t>(config.far_channels)),
      mic_channels_(static_cast<std::size_t>(config.mic_channels)),
      out_channels_(static_cast<std::size_t>(out_channels(config))) {
  const unecho_config options = fields::to_c(config);
  unecho_canceller* made = nullptr;
  unecho_error error{};
  const unecho_status status = unecho_create(&options, &made, &error);
  if (status != UNECHO_OK) calls::fail(status, error.message);
  handle_.reset(made);
}

/// No buffer fits a canceller that was moved from.
inline Status Canceller::check(std::size_t far_samples, std::size_t mic_samples,
                               std::size_t out_samples) const noexcept {
  if (!handle_ || far_samples % far_channels_ != 0 || mic_samples % mic_channels_ != 0) {
    return Status::kPartialFrame;
  }
  return out_samples == mic_samples / mic_channels_ * out_channels_ ? Status::kOk
                                                                    : Status::kLengthMismatch;
}

inline Status Canceller::process(std::span<const float> far_end, std::span<const float> mic,
                                 std::span<float> out) noexcept {
  const Status status = check(far_end.size(), mic.size(), out.size());
  if (status != Status::kOk) return status;
  return calls::to_status(unecho_process_f32(handle_.get(), far_end.data(),
                                             far_end.size() / far_channels_, mic.data(), out.data(),
                                             mic.size() / mic_channels_));
}

inline Status Canceller::process(std::span<const std::int16_t> far_end,
                                 std::span<const std::int16_t> mic,
                                 std::span<std::int16_t> out) noexcept {
  const Status status = check(far_end.size(), mic.size(), out.size());
  if (status != Status::kOk) return status;
  return calls::to_status(unecho_process_i16(handle_.get(), far_end.data(),
                                             far_end.size() / far_channels_, mic.data(), out.data(),
                                             mic.size() / mic_channels_));
}

inline Status Canceller::play(std::span<const float> far_end) noexcept {
  const Status status = check(far_end.size(), 0, 0);
  if (status != Status::kOk) return status;
  return calls::to_status(
      unecho_play_f32(handle_.get(), far_end.data(), far_end.size() / far_channels_));
}

inline Status Canceller::play(std::span<const std::int16_t> far_end) noexcept {
  const Status status = check(far_end.size(), 0, 0);
  if (status != Status::kOk) return status;
  return calls::to_status(
      unecho_play_i16(handle_.get(), far_end.data(), far_end.size() / far_channels_));
}

inline void Canceller::clear_playback() noexcept { unecho_clear_playback(handle_.get()); }

inline void Canceller::pause_playback() noexcept { unecho_pause_playback(handle_.get()); }

inline void Canceller::resume_playback() noexcept { unecho_resume_playback(handle_.get()); }

inline Status Canceller::capture(std::span<const float> mic, std::span<float> out) noexcept {
  const Status status = check(0, mic.size(), out.size());
  if (status != Status::kOk) return status;
  return calls::to_status(
      unecho_capture_f32(handle_.get(), mic.data(), out.data(), mic.size() / mic_channels_));
}

inline Status Canceller::capture(std::span<const std::int16_t> mic,
                                 std::span<std::int16_t> out) noexcept {
  const Status status = check(0, mic.size(), out.size());
  if (status != Status::kOk) return status;
  return calls::to_status(
      unecho_capture_i16(handle_.get(), mic.data(), out.data(), mic.size() / mic_channels_));
}

inline void Canceller::skip_capture(std::size_t frames) noexcept {
  unecho_skip_capture(handle_.get(), frames);
}

inline bool Canceller::set_suppression(Suppression level) noexcept {
  std::int32_t suppression = 0;
  fields::ToC{}(std::optional(level), suppression);
  return unecho_set_suppression(handle_.get(), suppression) == UNECHO_OK;
}

inline bool Canceller::set_noise_reduction(bool enabled) noexcept {
  return unecho_set_noise_reduction(handle_.get(), enabled ? 1 : 0) == UNECHO_OK;
}

inline int Canceller::latency_samples() const noexcept {
  return handle_ ? unecho_latency_samples(handle_.get()) : 0;
}

inline Stats Canceller::stats() const noexcept {
  unecho_stats found = UNECHO_STATS_INIT;
  return unecho_get_stats(handle_.get(), &found) == UNECHO_OK ? fields::from_c(found) : Stats{};
}

inline void Canceller::reset() noexcept { unecho_reset(handle_.get()); }

inline Stats cancel_recording(const Config& config, const Reader& far_end, const Reader& mic,
                              const Writer& out, Mode mode, const Observer& observer) {
  const auto mic_channels = static_cast<std::size_t>(config.mic_channels);
  std::exception_ptr thrown;
  calls::Callback<Reader> far_user{far_end, static_cast<std::size_t>(config.far_channels), thrown};
  calls::Callback<Reader> mic_user{mic, mic_channels, thrown};
  calls::Callback<Writer> out_user{out, static_cast<std::size_t>(out_channels(config)), thrown};
  calls::Callback<Observer> observer_user{observer, mic_channels, thrown};
  const unecho_reader far_reader{calls::read_track, &far_user};
  const unecho_reader mic_reader{calls::read_track, &mic_user};
  const unecho_writer writer{calls::write_track, &out_user};
  const unecho_observer stats_observer{calls::observe_stats, &observer_user};

  const unecho_config options = fields::to_c(config);
  unecho_stats found = UNECHO_STATS_INIT;
  unecho_error error{};
  const unecho_status status = unecho_cancel_recording_observed(
      &options, &far_reader, &mic_reader, &writer,
      mode == Mode::kOffline ? UNECHO_MODE_OFFLINE : UNECHO_MODE_CAUSAL,
      observer ? &stats_observer : nullptr, &found, &error);
  if (thrown) std::rethrow_exception(thrown);
  if (status != UNECHO_OK) calls::fail(status, error.message);
  return fields::from_c(found);
}

}  // namespace UNECHO_LAYOUT
}  // namespace unecho
