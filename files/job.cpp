#include "job.hpp"

#include <algorithm>
#include <utility>

#include "audio_format.hpp"
#include "audio_output.hpp"
#include "dump.hpp"
#include "rate_check.hpp"
#include "summary.hpp"

namespace unecho::files {
namespace {

/// Null if `path` leads to the file that `other` has open. A pipe can be opened only once.
std::unique_ptr<ByteSource> open_unless_same(const std::string& path, const ByteSource& other,
                                             const std::function<bool()>& stop) {
  if (const auto status = input_status(path);
      status && status->identity == other.status().identity) {
    return nullptr;
  }
  return std::make_unique<ByteSource>(File::open_input(path), stop);
}

/// Asks the library whether it takes the file's format, so that a refusal can name the file.
void check_format(const AudioInput& input, const InputOptions& options) {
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
        "the number of channels", "; pick some with " + options.channels_option);
}

}  // namespace

Job::Job(InputOptions far, InputOptions mic, const std::function<bool()>& stop)
    : far_options_(std::move(far)),
      mic_options_(std::move(mic)),
      far_bytes_(File::open_input(far_options_.path), stop),
      separate_mic_bytes_(open_unless_same(mic_options_.path, far_bytes_, stop)),
      mic_bytes_(separate_mic_bytes_ ? *separate_mic_bytes_ : far_bytes_) {}

void Job::prepare(const Config& config, Mode mode) {
  mode_ = mode;
  if (mode == Mode::kOffline) {
    far_bytes_.make_seekable();
    mic_bytes_.make_seekable();
  }
  far_ = std::make_unique<AudioInput>(far_bytes_, far_options_);
  mic_ = std::make_unique<AudioInput>(mic_bytes_, mic_options_);
  config_ = config;
  config_.sample_rate_hz = mic_->sample_rate_hz();
  config_.far_sample_rate_hz = far_->sample_rate_hz();
  config_.mic_channels = static_cast<int>(mic_->channels().size());
  config_.far_channels = static_cast<int>(far_->channels().size());
  try {
    const Canceller trial(config_);
  } catch (const std::invalid_argument& error) {
    check_format(*mic_, mic_options_);
    check_format(*far_, far_options_);
    throw BadSetting(error.what());
  }
}

std::optional<double> Job::duration_s() const {
  const auto frames = mic_->frames();
  return frames ? std::optional(static_cast<double>(*frames) / config_.sample_rate_hz)
                : std::nullopt;
}

Outcome Job::run(const File& out, bool seekable, int container, const OnProgress& on_progress,
                 const File* dump_file) {
  AudioOutput output(out, seekable,
                     {.sample_rate_hz = config_.sample_rate_hz,
                      .channels = config_.mic_channels,
                      .format = closest_format(container, mic_->format())},
                     mic_->frames());
  std::optional<Dump> dump;
  if (dump_file != nullptr) {
    dump.emplace(*dump_file, config_.sample_rate_hz, config_.mic_channels);
  }
  EchoLeftFinder echo_left;
  bool echo_was_possible = false;  // silence on either side says nothing of the rates
  const auto seconds = [this](std::int64_t frames) {
    return static_cast<double>(frames) / config_.sample_rate_hz;
  };
  const Reader read_far = [this](std::int64_t first_frame, std::span<float> samples) {
    return far_->read(first_frame, samples);
  };
  const Reader read_mic = [&](std::int64_t first_frame, std::span<float> samples) {
    if (mode_ == Mode::kOffline && output.frames() == 0) {
      on_progress(true, seconds(first_frame));
    }
    const std::size_t frames = mic_->read(first_frame, samples);
    if (dump) {
      dump->hear_mic(first_frame, samples.first(frames * config_.mic_channels));
    }
    return frames;
  };
  const Writer write = [&](std::span<const float> samples) {
    output.write(samples);
    if (dump) {
      dump->hear_out(samples);
    }
  };
  const Observer observe = [&](std::int64_t frames, const Stats& stats) {
    if (dump) {
      dump->add_row(frames, stats);
    }
    echo_was_possible = echo_was_possible || (stats.far_audible && !stats.mic_muted);
    echo_left.observe(seconds(frames), stats.echo_left_s);
    on_progress(false, seconds(frames));
  };
  const Stats stats = cancel_recording(config_, read_far, read_mic, write, mode_, observe);
  if (output.frames() == 0) {  // most likely whatever was to make it has failed
    throw std::runtime_error(mic_->conclude().at(0));
  }
  output.finish();
  if (dump) {
    dump->flush();
  }

  Outcome outcome{.config = config_,
                  .mode = mode_,
                  .frames = output.frames(),
                  .stats = stats,
                  .most_echo_left_at_s = echo_left.most_at_s(),
                  .warnings = warnings()};
  if (auto warning = suspect_rate({far_->name(), far_->sample_rate_hz(), far_->frames()},
                                  {mic_->name(), mic_->sample_rate_hz(), output.frames()}, stats);
      warning && echo_was_possible) {
    outcome.rate_is_suspect = true;
    outcome.warnings.push_back(std::move(*warning));
  }
  return outcome;
}

std::vector<std::string> Job::warnings() {
  std::vector<std::string> all = far_->conclude();
  for (std::string& warning : mic_->conclude()) {
    if (std::find(all.begin(), all.end(), warning) == all.end()) {
      all.push_back(std::move(warning));
    }
  }
  const std::vector<int>& far = far_->channels();
  const std::vector<int>& mic = mic_->channels();
  const auto shared = std::find_first_of(mic.begin(), mic.end(), far.begin(), far.end());
  if (!separate_mic_bytes_ && shared != mic.end()) {
    all.push_back((far == mic ? "far and mic are the same audio"
                              : "channel " + std::to_string(*shared + mic_options_.first_channel) +
                                    " of " + mic_->name() + " is in both far and mic") +
                  ", so the voice is removed too: pick different channels with " +
                  far_options_.channels_option + " and " + mic_options_.channels_option);
  }
  return all;
}

}  // namespace unecho::files
