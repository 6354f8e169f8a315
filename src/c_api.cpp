// The C API, as a thin layer over the C++ one. No exception leaves this file.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <new>
#include <optional>
#include <span>
#include <stdexcept>

#include "unecho/unecho.h"
#include "unecho/unecho.hpp"

struct unecho_canceller {  // NOLINT(readability-identifier-naming): the C API's name
  unecho::Canceller canceller;
  std::size_t mic_channels;
  std::size_t far_channels;
};

namespace unecho {
namespace {

// Neither struct has padding, so every field that is added changes its size.
static_assert(sizeof(unecho_config) == 12 * 4 + 6 * 8 && sizeof(unecho_stats) == 4 * 4 + 6 * 8);

/// Both structs grow in steps of their widest field.
constexpr std::size_t kStructStepBytes = 8;
/// Far more than either struct will ever need: a larger size was never initialised.
constexpr std::size_t kMaxStructBytes = 1024;
/// No buffer is this long, but a negative count that was converted to size_t is.
constexpr std::size_t kMaxFrames = PTRDIFF_MAX / 64;

/// In the order of the UNECHO_METHOD and UNECHO_SUPPRESSION constants.
constexpr std::array kMethods{Method::kBilinear, Method::kAuxIva, Method::kIlrma, Method::kNgiva,
                              Method::kSsm};
constexpr std::array<std::optional<Suppression>, 4> kSuppressions{
    std::nullopt, Suppression::kOff, Suppression::kNormal, Suppression::kStrong};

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
unecho_status guarded(unecho_error* error, const Work& work) noexcept {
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
  const std::size_t known = std::min(bytes.size(), sizeof(unecho_config));
  const auto unknown = bytes.subspan(known);
  require(std::all_of(unknown.begin(), unknown.end(), [](auto byte) { return byte == 0; }),
          "config sets an option that this version of the library does not have",
          UNECHO_ERROR_CONFIG);
  unecho_config config = UNECHO_CONFIG_INIT;
  std::memcpy(&config, bytes.data(), known);
  return config;
}

template <typename T>
std::optional<T> unless_zero(T value) {
  return value == 0 ? std::nullopt : std::optional(value);
}

template <typename T, std::size_t N>
T choose(const std::array<T, N>& choices, std::int32_t index, const char* reason) {
  require(index >= 0 && static_cast<std::size_t>(index) < N, reason, UNECHO_ERROR_CONFIG);
  return choices[static_cast<std::size_t>(index)];
}

Config to_config(const unecho_config& given) {
  require(given.delay_known != 0 || given.delay_ms == 0, "delay_ms is set, but delay_known is not",
          UNECHO_ERROR_CONFIG);
  return {
      .sample_rate_hz = given.sample_rate_hz,
      .far_sample_rate_hz = unless_zero(given.far_sample_rate_hz),
      .mic_channels = given.mic_channels,
      .far_channels = given.far_channels,
      .method = choose(kMethods, given.method, "method is none of the UNECHO_METHOD constants"),
      .paper = given.paper != 0,
      .suppression = choose(kSuppressions, given.suppression,
                            "suppression is none of the UNECHO_SUPPRESSION constants"),
      .delay_ms = given.delay_known != 0 ? std::optional(given.delay_ms) : std::nullopt,
      .tail_ms = unless_zero(given.tail_ms),
      .frame_ms = unless_zero(given.frame_ms),
      .hop_ms = unless_zero(given.hop_ms),
      .taps = unless_zero(given.taps),
      .order = unless_zero(given.order),
      .forgetting = unless_zero(given.forgetting),
      .shape = unless_zero(given.shape),
      .bases = unless_zero(given.bases),
  };
}

/// Writes exactly as many bytes as the caller's struct has.
void write_stats(const Stats& stats, unecho_stats* given) {
  const unecho_stats all{
      .struct_size = given->struct_size,
      .echo_present = stats.echo_present,
      .echo_found = stats.echo_found,
      .delay_known = stats.delay_ms.has_value(),
      .delay_ms = stats.delay_ms.value_or(0),
      .drift_ppm = stats.drift_ppm,
      .echo_reduction_db = stats.echo_reduction_db,
      .non_finite_samples = stats.non_finite_samples,
      .overruns = stats.overruns,
      .underruns = stats.underruns,
  };
  std::memset(given, 0, all.struct_size);
  std::memcpy(given, &all, std::min<std::size_t>(all.struct_size, sizeof(all)));
}

/// Lengths in frames cannot split a frame, so a mismatch is all that is left to go wrong.
unecho_status to_status(Status status) {
  return status == Status::kOk ? UNECHO_OK : UNECHO_ERROR_LENGTH_MISMATCH;
}

bool is_buffer(const void* samples, std::size_t frames) {
  return frames == 0 || (samples != nullptr && frames <= kMaxFrames);
}

template <typename Sample>
unecho_status process(unecho_canceller* self, const Sample* far, std::size_t far_frames,
                      const Sample* mic, Sample* out, std::size_t mic_frames) {
  if (self == nullptr || !is_buffer(far, far_frames) || !is_buffer(mic, mic_frames) ||
      !is_buffer(out, mic_frames)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  const std::size_t samples = mic_frames * self->mic_channels;
  return to_status(self->canceller.process(std::span(far, far_frames * self->far_channels),
                                           std::span(mic, samples), std::span(out, samples)));
}

template <typename Sample>
unecho_status play(unecho_canceller* self, const Sample* far, std::size_t frames) {
  if (self == nullptr || !is_buffer(far, frames)) return UNECHO_ERROR_ARGUMENT;
  return to_status(self->canceller.play(std::span(far, frames * self->far_channels)));
}

template <typename Sample>
unecho_status capture(unecho_canceller* self, const Sample* mic, Sample* out, std::size_t frames) {
  if (self == nullptr || !is_buffer(mic, frames) || !is_buffer(out, frames)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  const std::size_t samples = frames * self->mic_channels;
  return to_status(self->canceller.capture(std::span(mic, samples), std::span(out, samples)));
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

}  // namespace
}  // namespace unecho

const char* unecho_version() { return unecho::version(); }

const char* unecho_status_message(unecho_status status) {
  switch (status) {
    case UNECHO_OK:
      return unecho::message(unecho::Status::kOk);
    case UNECHO_ERROR_ARGUMENT:
      return "an argument is null, or is an impossible size or mode";
    case UNECHO_ERROR_CONFIG:
      return "an option is not valid";
    case UNECHO_ERROR_LENGTH_MISMATCH:
      return "far and mic cover different times";
    case UNECHO_ERROR_CALLBACK:
      return "a reader or writer reported a failure";
    case UNECHO_ERROR_MEMORY:
      return "there is not enough memory";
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
    const Config options = to_config(read_config(config));
    *canceller =
        new unecho_canceller{Canceller(options), static_cast<std::size_t>(options.mic_channels),
                             static_cast<std::size_t>(options.far_channels)};
  });
}

void unecho_destroy(unecho_canceller* canceller) { delete canceller; }

unecho_status unecho_process_f32(unecho_canceller* canceller, const float* far, size_t far_frames,
                                 const float* mic, float* out, size_t mic_frames) {
  return unecho::process(canceller, far, far_frames, mic, out, mic_frames);
}

unecho_status unecho_process_i16(unecho_canceller* canceller, const int16_t* far, size_t far_frames,
                                 const int16_t* mic, int16_t* out, size_t mic_frames) {
  return unecho::process(canceller, far, far_frames, mic, out, mic_frames);
}

unecho_status unecho_play_f32(unecho_canceller* canceller, const float* far, size_t frames) {
  return unecho::play(canceller, far, frames);
}

unecho_status unecho_play_i16(unecho_canceller* canceller, const int16_t* far, size_t frames) {
  return unecho::play(canceller, far, frames);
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
  return canceller == nullptr ? UNECHO_ERROR_ARGUMENT : canceller->canceller.latency_samples();
}

unecho_status unecho_get_stats(const unecho_canceller* canceller, unecho_stats* stats) {
  if (canceller == nullptr || stats == nullptr || !unecho::is_struct_size(stats->struct_size)) {
    return UNECHO_ERROR_ARGUMENT;
  }
  unecho::write_stats(canceller->canceller.stats(), stats);
  return UNECHO_OK;
}

unecho_status unecho_reset(unecho_canceller* canceller) {
  if (canceller == nullptr) return UNECHO_ERROR_ARGUMENT;
  canceller->canceller.reset();
  return UNECHO_OK;
}

unecho_status unecho_cancel_recording(const unecho_config* config, const unecho_reader* far,
                                      const unecho_reader* mic, const unecho_writer* out,
                                      int32_t mode, unecho_stats* stats, unecho_error* error) {
  using namespace unecho;
  return guarded(error, [&] {
    require(far != nullptr && far->read != nullptr, "far or its function is null");
    require(mic != nullptr && mic->read != nullptr, "mic or its function is null");
    require(out != nullptr && out->write != nullptr, "out or its function is null");
    require(mode == UNECHO_MODE_CAUSAL || mode == UNECHO_MODE_OFFLINE,
            "mode is none of the UNECHO_MODE constants");
    require(stats == nullptr || is_struct_size(stats->struct_size),
            "stats.struct_size is not set: start from UNECHO_STATS_INIT");
    const Config options = to_config(read_config(config));
    const Stats found =
        cancel_recording(options, to_reader(*far, options.far_channels, "reading far failed"),
                         to_reader(*mic, options.mic_channels, "reading mic failed"),
                         to_writer(*out, options.mic_channels),
                         mode == UNECHO_MODE_OFFLINE ? Mode::kOffline : Mode::kCausal);
    if (stats != nullptr) write_stats(found, stats);
  });
}
