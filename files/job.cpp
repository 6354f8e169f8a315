#include "job.hpp"

#include <algorithm>
#include <cmath>

#include "dump.hpp"
#include "text.hpp"

namespace unecho::files {
namespace {

/// A copy in another sample format differs by less than this share of its power, and no echo does.
constexpr double kCopyDifference = 1e-3;
/// So much sound tells two signals apart. A live run cannot wait for the end to find them the same.
constexpr std::int64_t kDifferentAfterS = 1, kSameAfterS = 5;
/// Other rates are tried on so much of mic, and must remove so much more of its echo.
constexpr std::int64_t kRateTrialS = 120;
constexpr double kRateTrialGainDb = 10;

/// Asks the library whether it takes the file's format, so that a refusal can name the file.
void check_format(const Track& track) {
  const auto check = [&track](const Config& config, const char* what, const std::string& remedy) {
    try {
      const Canceller trial(config);
    } catch (const std::invalid_argument& error) {
      const std::string reason = error.what();  // starts with the name of the field
      throw std::runtime_error(track.name() + ": " + what + reason.substr(reason.find(' ')) +
                               remedy);
    }
  };
  check({.sample_rate_hz = track.header().sample_rate_hz, .taps = 1}, "the sample rate in Hz", "");
  check({.far_channels = static_cast<int>(track.channels().size()), .taps = 1},
        "the number of channels", "; pick some with " + track.choice().names.channels);
}

Reader reader_of(Track& track, std::int64_t end = INT64_MAX) {
  return [&track, end](std::int64_t first_frame, std::span<float> samples) {
    const std::int64_t channels = std::ssize(track.channels());
    const auto given = track.read(
        first_frame, std::clamp<std::int64_t>(end - first_frame, 0, samples.size() / channels));
    std::copy(given.begin(), given.end(), samples.begin());
    return given.size() / channels;
  };
}

TrackLabel label_of(const Track& track) {
  return {track.name(), track.header().sample_rate_hz, track.duration_s()};
}

std::string channel_name(const Track& track, std::size_t index) {
  return text("channel ", track.channels()[index] + track.choice().names.first_channel);
}

}  // namespace

Job::Job(const TrackChoice& far, const TrackChoice& mic, const Config& config,
         std::optional<Mode> mode, const OptionNames& names)
    : far_(far), mic_(mic), config_(config), names_(names) {
  const bool piped = far.input->piped || mic.input->piped;
  mode_ = mode.value_or(piped ? Mode::kCausal : mode_for_whole_tracks(config));
  refuse_shared_channels();
  config_.sample_rate_hz = mic_.header().sample_rate_hz;
  config_.far_sample_rate_hz = far_.header().sample_rate_hz;
  config_.mic_channels = static_cast<int>(mic_.channels().size());
  config_.far_channels = static_cast<int>(far_.channels().size());
  try {
    const Canceller trial(config_);
  } catch (const std::invalid_argument& error) {
    check_format(mic_);
    check_format(far_);
    throw BadSetting(error.what());
  }
  if (config_.sample_rate_hz != config_.far_sample_rate_hz) return;
  for (std::size_t pair = 0; pair < mic_.channels().size() * far_.channels().size(); ++pair) {
    alike_.push_back({pair / far_.channels().size(), pair % far_.channels().size()});
  }
  const std::int64_t second = config_.sample_rate_hz;
  for (std::int64_t at = 0; whole() && !alike_.empty(); at += second) {
    compare_tracks(at, second, mic_.read(at + second, 1).empty());
  }
}

void Job::refuse_shared_channels() const {
  const TrackChoice &far = far_.choice(), &mic = mic_.choice();
  if (far.input == mic.input && far.track.value_or(1) == mic.track.value_or(1) &&
      std::ranges::find_first_of(mic_.channels(), far_.channels()) != mic_.channels().end()) {
    throw std::invalid_argument(text("far and mic share the same audio in ", mic_.name(),
                                     ", which would remove the voice too. It has ", mic_.contents(),
                                     ": pick different ones with ", mic.names.track, " and ",
                                     far.names.track, ", or with ", mic.names.channels, " and ",
                                     far.names.channels));
  }
}

/// Returns whether a channel of far has so far been a copy of one of mic, and throws once that is
/// sure.
bool Job::compare_tracks(std::int64_t first_frame, std::int64_t frames, bool last) {
  if (alike_.empty()) return false;
  const auto mic = mic_.read(first_frame, frames), far = far_.read(first_frame, frames);
  const std::size_t mics = config_.mic_channels, fars = config_.far_channels;
  for (Pair& pair : alike_) {
    for (std::size_t m = pair.mic, f = pair.far; m < mic.size(); m += mics, f += fars) {
      pair.signal += std::pow(mic[m], 2);
      pair.difference += std::pow(mic[m] - (f < far.size() ? far[f] : 0), 2);
    }
  }
  compared_frames_ +=
      std::ranges::any_of(mic, [](float sample) { return sample != 0; }) ? frames : 0;
  const auto copy = std::ranges::find_if(
      alike_, [](const Pair& pair) { return pair.difference < kCopyDifference * pair.signal; });
  const std::int64_t compared_s = compared_frames_ / config_.sample_rate_hz;
  if (copy == alike_.end()) {
    if (last || compared_s >= kDifferentAfterS) alike_.clear();
    return false;
  }
  if (!last && (whole() || compared_s < kSameAfterS)) return true;
  throw std::runtime_error(
      text("far (", channel_name(far_, copy->far), " of ", far_.name(),
           ") is the same signal as mic (", channel_name(mic_, copy->mic), " of ", mic_.name(),
           "), which would remove the voice too: far must be what the loudspeaker played"));
}

/// Where the labels look wrong, the echo decides between them and the likely rates.
Config Job::with_true_rates(std::vector<std::string>& warnings) {
  const auto reduction_db = [this](const Config& config) {
    try {
      const Reader mic = reader_of(mic_, kRateTrialS * config_.sample_rate_hz);
      const Stats stats = cancel_recording(
          config, reader_of(far_), mic, [](auto) {}, mode_);
      const bool fits = stats.echo_found && std::abs(stats.drift_ppm) < kImpossibleDriftPpm;
      return fits ? stats.overall_reduction_db : 0;
    } catch (const std::invalid_argument&) {  // The options need not suit another rate.
      return 0.0;
    }
  };
  for (const TrueRates& rates : likely_rates(label_of(far_), label_of(mic_))) {
    Config other = config_;
    other.sample_rate_hz = rates.mic_hz;
    other.far_sample_rate_hz = rates.far_hz;
    const double margin_db = reduction_db(other) - kRateTrialGainDb;
    if (margin_db > 0 && margin_db > reduction_db(config_)) {
      warnings.push_back(
          "a sample rate is mislabelled: " + rates.words +
          ". The echo was cancelled accordingly, and out states the same rate as mic");
      return other;
    }
  }
  return config_;
}

Outcome Job::run(const Destination& destination, const Listeners& listeners) {
  if (mic_.read(0, 1).empty()) throw std::runtime_error(mic_.conclude().at(0));
  Output output(destination, mic_.header(), config_.mic_channels);
  Outcome outcome{.config = config_, .mode = mode_, .stats = {}};
  const Config config = whole() ? with_true_rates(outcome.warnings) : config_;
  const double rate_hz = config_.sample_rate_hz;
  const Reader read_mic = [&, read = reader_of(mic_)](std::int64_t first_frame,
                                                      std::span<float> samples) {
    if (listeners.progress && mode_ == Mode::kOffline && outcome.frames == 0) {
      listeners.progress(true, first_frame / rate_hz);
    }
    return read(first_frame, samples);
  };
  std::vector<float> out;
  EchoLeftFinder echo_left;
  std::vector<std::int64_t> times_loudest(config_.mic_channels);  // while mic clips
  bool echo_was_possible = false;  // Silence on either side says nothing of the rates.
  const Observer observe = [&](std::int64_t frames, const Stats& stats) {
    const std::int64_t first = std::exchange(outcome.frames, frames);
    output.write(out);
    const bool is_copy = compare_tracks(first, frames - first, false);
    if (!is_copy && listeners.output_is_sound) listeners.output_is_sound();
    const auto mic = mic_.read(first, frames - first);
    if (stats.mic_clipping) {
      const auto loudest = std::ranges::max_element(mic, {}, [](float x) { return std::abs(x); });
      ++times_loudest[(loudest - mic.begin()) % times_loudest.size()];
    }
    if (listeners.dump && first == 0) listeners.dump(dump_header());
    if (listeners.dump) listeners.dump(dump_row(frames / rate_hz, mic, out, stats));
    echo_was_possible |= stats.far_audible && !stats.mic_muted;
    echo_left.observe(frames / rate_hz, stats.echo_left_s);
    if (listeners.progress) listeners.progress(false, frames / rate_hz);
  };
  outcome.stats = cancel_recording(
      config, reader_of(far_), read_mic,
      [&out](auto samples) { out.assign(samples.begin(), samples.end()); }, mode_, observe);
  compare_tracks(outcome.frames, 0, true);
  output.finish();

  outcome.most_echo_left_at_s = echo_left.most_at_s();
  outcome.most_clipped_mic = 1 + (std::ranges::max_element(times_loudest) - times_loudest.begin());
  for (int index = 0; config_.mic_channels > 1 && index < config_.mic_channels; ++index) {
    outcome.mic_names.push_back(channel_name(mic_, index));
  }
  add_warnings(outcome, echo_was_possible);
  return outcome;
}

void Job::add_warnings(Outcome& outcome, bool echo_was_possible) {
  std::vector<std::string>& warnings = outcome.warnings;
  for (const auto& more : {far_.conclude(), mic_.conclude(), echo_warnings(outcome, names_)}) {
    std::ranges::copy_if(more, std::back_inserter(warnings),
                         [&](auto& line) { return !std::ranges::count(warnings, line); });
  }
  const TrackLabel far = label_of(far_), mic = label_of(mic_);
  const auto likely = likely_rates(far, mic);
  const double ppm = outcome.stats.drift_ppm;
  if (outcome.stats.echo_found && std::abs(ppm) > kImpossibleDriftPpm) {
    warnings.push_back(text("a sample rate is mislabelled, as no real clock drifts by ",
                            std::lround(std::abs(ppm)), " ppm: probably ",
                            rates_behind(ppm, far, mic).words));
  } else if (!whole() && !outcome.stats.echo_found && echo_was_possible && !likely.empty()) {
    warnings.push_back("a sample rate may be mislabelled: perhaps " + likely[0].words);
  }
}

}  // namespace unecho::files
