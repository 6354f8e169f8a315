#include "cancel.hpp"

#include <unistd.h>

#include <stdexcept>

#include "audio_format.hpp"
#include "audio_input.hpp"
#include "audio_output.hpp"
#include "byte_source.hpp"
#include "progress.hpp"

namespace unecho::cli {
namespace {

/// Whether `path` leads to the file that `source` has open. A pipe can be opened only once.
bool names(const std::string& path, const ByteSource& source) {
  struct stat status {};
  return (path == kStandardStream ? fstat(STDIN_FILENO, &status) : stat(path.c_str(), &status)) ==
             0 &&
         same_file(status, source.status());
}

/// By any name: the same path, a symbolic or hard link, or a redirection.
void refuse_to_overwrite(const ByteSource& input, const std::string& out) {
  const auto status = output_status(out);
  if (status && same_file(*status, input.status()) &&
      (S_ISREG(status->st_mode) || S_ISFIFO(status->st_mode))) {
    throw std::invalid_argument("--out " + out + " is the input " + input.name() +
                                ", which is never overwritten: choose another name");
  }
}

/// Asks the library whether it takes the file's format, so that a refusal can name the file.
void check_format(const AudioInput& input, const std::string& role) {
  const auto check = [&input](const Config& config, const std::string& what,
                              const std::string& remedy) {
    try {
      const Canceller trial(config);
    } catch (const std::invalid_argument& error) {
      const std::string reason = error.what();  // starts with the name of the field
      throw std::runtime_error(input.name() + ": " + what + reason.substr(reason.find(' ')) +
                               remedy);
    }
  };
  check({.sample_rate_hz = input.sample_rate_hz(), .taps = 1}, "the sample rate in Hz", "");
  check({.far_channels = static_cast<int>(input.channels().size()), .taps = 1},
        "the number of channels", "; pick some with --" + role + "-channels");
}

Config configure(Config config, const AudioInput& far, const AudioInput& mic) {
  config.sample_rate_hz = mic.sample_rate_hz();
  config.far_sample_rate_hz = far.sample_rate_hz();
  config.mic_channels = static_cast<int>(mic.channels().size());
  config.far_channels = static_cast<int>(far.channels().size());
  try {
    const Canceller trial(config);
  } catch (const std::invalid_argument& error) {
    check_format(mic, "mic");
    check_format(far, "far");
    throw std::invalid_argument(with_flag_names(error.what()));
  }
  return config;
}

Stats run(const Arguments& arguments, const Config& config, AudioInput& far, AudioInput& mic,
          AudioOutput& out) {
  const auto seconds = [&config](std::int64_t frames) {
    return static_cast<double>(frames) / config.sample_rate_hz;
  };
  Progress progress(!arguments.quiet,
                    mic.frames() ? std::optional(seconds(*mic.frames())) : std::nullopt);
  const Reader read_far = [&](std::int64_t first_frame, std::span<float> samples) {
    return far.read(first_frame, samples);
  };
  const Reader read_mic = [&](std::int64_t first_frame, std::span<float> samples) {
    if (arguments.offline && out.frames() == 0) {
      progress.show("analysing ", seconds(first_frame));
    }
    return mic.read(first_frame, samples);
  };
  const Writer write = [&](std::span<const float> samples) {
    out.write(samples);
    progress.show("cancelling", seconds(out.frames()));
  };
  return cancel_recording(config, read_far, read_mic, write,
                          arguments.offline ? Mode::kOffline : Mode::kCausal);
}

}  // namespace

Outcome cancel(const Arguments& arguments) {
  ByteSource far_bytes(arguments.far.path);
  std::optional<ByteSource> separate_mic_bytes;
  ByteSource& mic_bytes = names(arguments.mic.path, far_bytes)
                              ? far_bytes
                              : separate_mic_bytes.emplace(arguments.mic.path);
  for (ByteSource* bytes : {&far_bytes, &mic_bytes}) {
    refuse_to_overwrite(*bytes, arguments.out);
    if (arguments.offline) {
      bytes->make_seekable();
    }
  }
  AudioInput far(far_bytes, arguments.far, "far");
  AudioInput mic(mic_bytes, arguments.mic, "mic");
  const Config config = configure(arguments.config, far, mic);

  SF_INFO format{};
  format.samplerate = config.sample_rate_hz;
  format.channels = config.mic_channels;
  format.format = closest_format(arguments.container, mic.format());
  AudioOutput out(arguments.out, format, mic.frames());
  const Stats stats = run(arguments, config, far, mic, out);
  if (out.frames() == 0) {  // most likely whatever was to make it has failed
    throw std::runtime_error(mic.name() + " holds no audio");
  }
  out.finish();

  Outcome outcome{config.sample_rate_hz, config.mic_channels, out.frames(), stats, {}};
  for (const AudioInput* input : {&far, &mic}) {
    if (const auto warning = input->warning()) {
      outcome.warnings.push_back(*warning);
    }
  }
  if (!separate_mic_bytes && far.channels() == mic.channels()) {
    outcome.warnings.emplace_back(
        "far and mic are the same audio: pick channels with --far-channels and --mic-channels");
  }
  if (stats.non_finite_samples > 0) {
    outcome.warnings.push_back("NaN or infinite input samples were taken as silence: " +
                               std::to_string(stats.non_finite_samples));
  }
  return outcome;
}

}  // namespace unecho::cli
