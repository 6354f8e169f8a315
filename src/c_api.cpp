// The C API, through which every caller reaches the core. No exception leaves this file.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <exception>
#include <new>
#include <optional>
#include <span>
#include <stdexcept>

#include "recording/cancel_recording.hpp"
#include "settings.hpp"
#include "stream/stream.hpp"
#include "unecho/unecho.h"
#include "unecho/unecho.hpp"

struct unecho_canceller {  // NOLINT(readability-identifier-naming): the C API's name
  unecho::Stream stream;
  std::size_t mic_channels;
  std::size_t far_channels;
  std::size_t out_channels;
  bool paper;
};

namespace unecho {
namespace {

/// Both structs grow in steps of their widest field.
constexpr std::size_t kStructStepBytes = 8;
/// Far more than either struct will ever need: a larger size was never initialised.
constexpr std::size_t kMaxStructBytes = 1024;
/// No buffer is this long, but a negative count that was converted to size_t is.
constexpr std::size_t kMaxFrames = PTRDIFF_MAX / 64;
/// Hours at any rate. Counts of this size cannot add up to an overflow of the stream's positions.
constexpr std::size_t kMaxLostFrames = INT32_MAX;

/// A failure that has a status of its own.
struct Failure {
  unecho_status status;
  const char* reason;
};

void require(bool holds, const char* reason, unecho_status status = UNECHO_ERROR_ARGUMENT) {
  if (!holds) throw Failure{status, reason};
}

/// Runs `work`, and turns whatever it throws into a status and a message.
template <typename Work>
unecho_status guarded(unecho_error* error, const Work& work) {
  const auto report = [error](unecho_status status, const char* text) {
    if (error != nullptr) std::snprintf(error->message, sizeof(error->message), "%s", text);
    return status;
  };
  try {
    work();
    return report(UNECHO_OK, "");
  } catch (const Failure& failure) {
    return report(failure.status, failure.reason);
  } catch (const std::invalid_argument& failure) {
    return report(UNECHO_ERROR_CONFIG, failure.what());
  } catch (const std::bad_alloc&) {
    return report(UNECHO_ERROR_MEMORY, unecho_status_message(UNECHO_ERROR_MEMORY));
  } catch (const std::exception& failure) {
    return report(UNECHO_ERROR_INTERNAL, failure.what());
  } catch (...) {
    if (!std::current_exception()) throw;  // The thread is being cancelled: that is no failure.
    return report(UNECHO_ERROR_INTERNAL, unecho_status_message(UNECHO_ERROR_INTERNAL));
  }
}

bool is_struct_size(std::size_t bytes) {
  return bytes > 0 && bytes <= kMaxStructBytes && bytes % kStructStepBytes == 0;
}

/// The caller's struct in this version's layout. Fields that it lacks take their defaults.
unecho_config read_config(const unecho_config* given) {
  require(given != nullptr, "config is null");
  require(is_struct_size(given->struct_size),
          "config.struct_size is not set: start from UNECHO_CONFIG_INIT");
  const std::span bytes(reinterpret_cast<const unsigned char*>(given), given->struct_size);
  const std::size_t known = std::min(bytes.size(), fields::kConfigBytes);
  const auto unknown = bytes.subspan(known);
  require(std::all_of(unknown.begin(), unknown.end(), [](auto byte) { return byte == 0; }),
          "config sets an option that this version of the library does not have",
          UNECHO_ERROR_CONFIG);
  unecho_config config = UNECHO_CONFIG_INIT;
  std::memcpy(&config, bytes.data(), known);
  return config;
}

Config to_config(const unecho_config* given) {
  const unecho_config config = read_config(given);
  require(config.delay_known != 0 || config.delay_ms == 0,
          "delay_ms is set, but delay_known is not", UNECHO_ERROR_CONFIG);
  return fields::from_c(config);
}

/// Writes exactly as many bytes as the caller's struct has.
void write_stats(const Stats& stats, unecho_stats* given) {
  unecho_stats all = fields::to_c(stats);
  all.struct_size = given->struct_size;
  std::memset(given, 0, all.struct_size);
  std::memcpy(given, &all, std::min<std::size_t>(all.struct_size, sizeof(all)));
}

bool is_buffer(const void* samples, std::size_t frames) {
  return frames == 0 || (samples != nullptr && frames <= kMaxFrames);
}

template <typename Sample>
unecho_status process(unecho_canceller* self, const Sample* far_end, std::size_t far_frames,
                      const Sample* mic, Sample* out, std::size_t mic_frames) {
  if (self == nullptr || !is_buffer(far_end, far_frames) || !is_buffer(mic, mic_frames) ||
      !is_buffer(out, mic_frames)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  const bool fits = self->stream.process(std::span(far_end, far_frames * self->far_channels),
                                         std::span(mic, mic_frames * self->mic_channels),
                                         std::span(out, mic_frames * self->out_channels));
  return fits ? UNECHO_OK : UNECHO_ERROR_LENGTH_MISMATCH;
}

template <typename Sample>
unecho_status play(unecho_canceller* self, const Sample* far_end, std::size_t frames) {
  if (self == nullptr || !is_buffer(far_end, frames)) return UNECHO_ERROR_ARGUMENT;
  const bool whole = self->stream.play(std::span(far_end, frames * self->far_channels));
  return whole ? UNECHO_OK : UNECHO_ERROR_QUEUE_FULL;
}

template <typename Sample>
unecho_status capture(unecho_canceller* self, const Sample* mic, Sample* out, std::size_t frames) {
  if (self == nullptr || !is_buffer(mic, frames) || !is_buffer(out, frames)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  self->stream.capture(std::span(mic, frames * self->mic_channels),
                       std::span(out, frames * self->out_channels));
  return UNECHO_OK;
}

Reader to_reader(const unecho_reader& track, int channels, const char* failure) {
  return [=](std::int64_t first_frame, std::span<float> samples) {
    const std::size_t frames = samples.size() / static_cast<std::size_t>(channels);
    const std::int64_t given = track.read(track.user, first_frame, samples.data(), frames);
    require(given >= 0 && static_cast<std::uint64_t>(given) <= frames, failure,
            UNECHO_ERROR_CALLBACK);
    return static_cast<std::size_t>(given);
  };
}

Writer to_writer(const unecho_writer& track, int channels) {
  return [=](std::span<const float> samples) {
    const std::size_t frames = samples.size() / static_cast<std::size_t>(channels);
    require(track.write(track.user, samples.data(), frames) == 0, "writing out failed",
            UNECHO_ERROR_CALLBACK);
  };
}

Observer to_observer(const unecho_observer* given, unecho_stats* stats) {
  if (given == nullptr) return {};
  require(given->observe != nullptr, "the observer's function is null");
  require(stats != nullptr, "stats is null, but the observer needs it");
  return [observer = *given, stats](std::int64_t frames, const Stats& found) {
    write_stats(found, stats);
    require(observer.observe(observer.user, frames, stats) == 0, "the observer failed",
            UNECHO_ERROR_CALLBACK);
  };
}

Mode to_mode(std::int32_t mode, const Config& config) {
  if (mode == UNECHO_MODE_AUTO) return mode_for_whole_tracks(config);
  require(mode == UNECHO_MODE_CAUSAL || mode == UNECHO_MODE_OFFLINE,
          "mode is none of the UNECHO_MODE constants");
  return mode == UNECHO_MODE_OFFLINE ? Mode::kOffline : Mode::kCausal;
}

unecho_status pause_playback(unecho_canceller* self, bool paused) {
  if (self == nullptr) return UNECHO_ERROR_ARGUMENT;
  self->stream.pause_playback(paused);
  return UNECHO_OK;
}

}  // namespace
}  // namespace unecho

const char* unecho_version() { return UNECHO_VERSION; }

const char* unecho_status_message(unecho_status status) {
  switch (status) {
    case UNECHO_OK:
      return "no error";
    case UNECHO_ERROR_ARGUMENT:
      return "an argument is null, or is an impossible size or mode";
    case UNECHO_ERROR_CONFIG:
      return "an option is not valid";
    case UNECHO_ERROR_LENGTH_MISMATCH:
      return "far and mic cover different times";
    case UNECHO_ERROR_CALLBACK:
      return "a reader, writer or observer reported a failure";
    case UNECHO_ERROR_MEMORY:
      return "there is not enough memory";
    case UNECHO_ERROR_QUEUE_FULL:
      return "more than queue_s of audio waits to be played, so the rest was dropped";
    case UNECHO_ERROR_INTERNAL:
      return "the library failed unexpectedly";
    default:
      return "this version of the library has no such status";
  }
}

unecho_status unecho_create(const unecho_config* config, unecho_canceller** canceller,
                            unecho_error* error) {
  using namespace unecho;
  return guarded(error, [&] {
    require(canceller != nullptr, "canceller is null");
    *canceller = nullptr;
    const Settings settings = resolve(to_config(config));
    *canceller =
        new unecho_canceller{Stream(settings), static_cast<std::size_t>(settings.mic_channels),
                             static_cast<std::size_t>(settings.far_channels),
                             static_cast<std::size_t>(settings.out_channels), settings.paper};
  });
}

void unecho_destroy(unecho_canceller* canceller) { delete canceller; }

unecho_status unecho_process_f32(unecho_canceller* canceller, const float* far_end,
                                 size_t far_frames, const float* mic, float* out,
                                 size_t mic_frames) {
  return unecho::process(canceller, far_end, far_frames, mic, out, mic_frames);
}

unecho_status unecho_process_i16(unecho_canceller* canceller, const int16_t* far_end,
                                 size_t far_frames, const int16_t* mic, int16_t* out,
                                 size_t mic_frames) {
  return unecho::process(canceller, far_end, far_frames, mic, out, mic_frames);
}

unecho_status unecho_play_f32(unecho_canceller* canceller, const float* far_end, size_t frames) {
  return unecho::play(canceller, far_end, frames);
}

unecho_status unecho_play_i16(unecho_canceller* canceller, const int16_t* far_end, size_t frames) {
  return unecho::play(canceller, far_end, frames);
}

unecho_status unecho_capture_f32(unecho_canceller* canceller, const float* mic, float* out,
                                 size_t frames) {
  return unecho::capture(canceller, mic, out, frames);
}

unecho_status unecho_capture_i16(unecho_canceller* canceller, const int16_t* mic, int16_t* out,
                                 size_t frames) {
  return unecho::capture(canceller, mic, out, frames);
}

int32_t unecho_latency_samples(const unecho_canceller* canceller) {
  return canceller == nullptr ? UNECHO_ERROR_ARGUMENT : canceller->stream.latency_samples();
}

unecho_status unecho_get_stats(const unecho_canceller* canceller, unecho_stats* stats) {
  if (canceller == nullptr || stats == nullptr || !unecho::is_struct_size(stats->struct_size)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  unecho::write_stats(canceller->stream.stats(), stats);
  return UNECHO_OK;
}

unecho_status unecho_clear_playback(unecho_canceller* canceller) {
  if (canceller == nullptr) return UNECHO_ERROR_ARGUMENT;
  canceller->stream.clear_playback();
  return UNECHO_OK;
}

unecho_status unecho_pause_playback(unecho_canceller* canceller) {
  return unecho::pause_playback(canceller, true);
}

unecho_status unecho_resume_playback(unecho_canceller* canceller) {
  return unecho::pause_playback(canceller, false);
}

unecho_status unecho_skip_capture(unecho_canceller* canceller, size_t frames) {
  if (canceller == nullptr || frames > unecho::kMaxLostFrames) return UNECHO_ERROR_ARGUMENT;
  if (frames > 0) canceller->stream.skip_capture(static_cast<std::int64_t>(frames));
  return UNECHO_OK;
}

unecho_status unecho_set_suppression(unecho_canceller* canceller, int32_t suppression) {
  using namespace unecho;
  if (canceller == nullptr) return UNECHO_ERROR_ARGUMENT;
  if (suppression < UNECHO_SUPPRESSION_DEFAULT || suppression > UNECHO_SUPPRESSION_STRONG) {
    return UNECHO_ERROR_CONFIG;
  }
  std::optional<Suppression> given;
  fields::FromC{}(given, suppression);
  const Suppression level =
      given.value_or(canceller->paper ? Suppression::kOff : Suppression::kNormal);
  return canceller->stream.set_suppression(level) ? UNECHO_OK : UNECHO_ERROR_CONFIG;
}

unecho_status unecho_set_noise_reduction(unecho_canceller* canceller, int32_t enabled) {
  if (canceller == nullptr) return UNECHO_ERROR_ARGUMENT;
  return canceller->stream.set_noise_reduction(enabled != 0) ? UNECHO_OK : UNECHO_ERROR_CONFIG;
}

unecho_status unecho_reset(unecho_canceller* canceller) {
  if (canceller == nullptr) return UNECHO_ERROR_ARGUMENT;
  canceller->stream.reset();
  return UNECHO_OK;
}

unecho_status unecho_cancel_recording(const unecho_config* config, const unecho_reader* far_end,
                                      const unecho_reader* mic, const unecho_writer* out,
                                      int32_t mode, unecho_stats* stats, unecho_error* error) {
  return unecho_cancel_recording_observed(config, far_end, mic, out, mode, nullptr, stats, error);
}

unecho_status unecho_cancel_recording_observed(const unecho_config* config,
                                               const unecho_reader* far_end,
                                               const unecho_reader* mic, const unecho_writer* out,
                                               int32_t mode, const unecho_observer* observer,
                                               unecho_stats* stats, unecho_error* error) {
  using namespace unecho;
  return guarded(error, [&] {
    require(far_end != nullptr && far_end->read != nullptr, "far or its function is null");
    require(mic != nullptr && mic->read != nullptr, "mic or its function is null");
    require(out != nullptr && out->write != nullptr, "out or its function is null");
    require(stats == nullptr || is_struct_size(stats->struct_size),
            "stats.struct_size is not set: start from UNECHO_STATS_INIT");
    const Config options = to_config(config);
    const Settings settings = resolve(options);
    const Stats found =
        cancel_tracks(settings, to_reader(*far_end, settings.far_channels, "reading far failed"),
                      to_reader(*mic, settings.mic_channels, "reading mic failed"),
                      to_writer(*out, settings.out_channels), to_mode(mode, options),
                      to_observer(observer, stats));
    if (stats != nullptr) write_stats(found, stats);
  });
}
