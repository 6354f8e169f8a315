#include "job.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "text.hpp"

namespace unecho::files {
namespace {

/// A copy differs by less than this share of its loudest stretch. One in a lossy codec, or at
/// another rate, also differs by this share of each stretch. No room's echo comes as close.
constexpr double kCopyDifference = 1e-3, kLossyDifference = 0.1, kStretchS = 0.5;
constexpr double kComparedBelowHz = 500;  // Codecs drop the highest frequencies.
/// So loud a difference settles it. A live run cannot wait for the end to find them the same.
constexpr double kPlainDifferencePower = 1e-5, kSameAfterS = 5;
/// Other rates are tried on so much of mic, and must remove so much more of its echo.
constexpr std::int64_t kRateTrialS = 120;
constexpr double kRateTrialGainDb = 10;
constexpr const char* kMislabelled = "a sample rate is mislabelled: ";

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

Config with_rates(Config config, const TrueRates& rates) {
  config.sample_rate_hz = rates.mic_hz;
  config.far_sample_rate_hz = rates.far_hz;
  return config;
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
  for (std::size_t pair = 0; pair < mic_.channels().size() * far_.channels().size(); ++pair) {
    alike_.push_back({pair / far_.channels().size(), pair % far_.channels().size()});
  }
  const auto step = static_cast<std::int64_t>(kStretchS * config_.sample_rate_hz);
  for (std::int64_t at = 0; whole() && !alike_.empty(); at += step) {
    compare_tracks(at, step, mic_.read(at + step, 1).empty());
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

/// Returns whether a channel of far has so far been a copy of one of mic. Throws once that is sure.
bool Job::compare_tracks(std::int64_t first_frame, std::int64_t frames, bool last) {
  if (alike_.empty()) return false;
  const double rate_hz = config_.sample_rate_hz, ratio = *config_.far_sample_rate_hz / rate_hz;
  const auto mic = mic_.read(first_frame, frames);
  const auto far = far_.read(std::llround(first_frame * ratio), std::llround(frames * ratio) + 1);
  const bool exact = ratio == 1 && mic_.header().lossless() && far_.header().lossless();
  const double stretch = kStretchS * rate_hz, keep = std::exp(-frames / stretch);
  const double step = 2 * std::numbers::pi * kComparedBelowHz / rate_hz;
  for (Pair& pair : alike_) {
    pair.signal *= keep, pair.difference *= keep;
    for (std::size_t i = 0, m = pair.mic; m < mic.size(); ++i, m += config_.mic_channels) {
      const std::size_t f = std::llround(i * ratio) * config_.far_channels + pair.far;
      pair.low += step * (mic[m] - pair.low);
      pair.low_error += step * (mic[m] - (f < far.size() ? far[f] : 0) - pair.low_error);
      pair.signal += pair.low * pair.low / stretch;
      pair.difference += pair.low_error * pair.low_error / stretch;
    }
    pair.allowed = std::max(kCopyDifference * pair.signal, pair.allowed);
    pair.worst =
        std::max(pair.difference - (exact ? 0 : kLossyDifference) * pair.signal, pair.worst);
  }
  std::erase_if(alike_, [](const Pair& pair) {  // Also after a NaN.
    return !(pair.worst < pair.allowed || pair.worst < kPlainDifferencePower);
  });
  compared_s_ += std::ranges::any_of(mic, std::identity{}) ? frames / rate_hz : 0;
  const auto copy =
      std::ranges::find_if(alike_, [](auto& pair) { return pair.worst < pair.allowed; });
  if (copy == alike_.end()) {
    if (last) alike_.clear();
    return false;
  }
  if (!last && (whole() || compared_s_ < kSameAfterS)) return true;
  throw std::runtime_error(
      text("far (", channel_name(far_, copy->far), " of ", far_.name(),
           ") is the same signal as mic (", channel_name(mic_, copy->mic), " of ", mic_.name(),
           "), which would remove the voice too: far must be what the loudspeaker played"));
}

/// Where the labels look wrong, the echo decides between them and the likely rates.
std::optional<TrueRates> Job::true_rates() {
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
    const double margin_db = reduction_db(with_rates(config_, rates)) - kRateTrialGainDb;
    if (margin_db > 0 && margin_db > reduction_db(config_)) return rates;
  }
  return std::nullopt;
}

Outcome Job::run(const Destination& destination, const Listeners& listeners) {
  if (mic_.read(0, 1).empty()) throw std::runtime_error(mic_.conclude().at(0));
  Output output(destination, mic_.header(), out_channels(config_));
  Outcome outcome{.config = config_, .mode = mode_, .stats = {}};
  const auto rates = whole() ? true_rates() : std::nullopt;
  if (rates) {
    outcome.warnings.push_back(
        kMislabelled + rates->words +
        ". The echo was cancelled accordingly, and out states the same rate as mic");
  }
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
    if (listeners.hop) listeners.hop(frames / rate_hz, mic, out, stats);
    echo_left.observe(frames / rate_hz, stats.echo_left_s);
    if (listeners.progress) listeners.progress(false, frames / rate_hz);
  };
  outcome.stats = cancel_recording(
      rates ? with_rates(config_, *rates) : config_, reader_of(far_), read_mic,
      [&out](auto samples) { out.assign(samples.begin(), samples.end()); }, mode_, observe);
  compare_tracks(outcome.frames, 0, true);
  output.finish();

  outcome.most_echo_left_at_s = echo_left.most_at_s();
  outcome.most_clipped_mic = 1 + (std::ranges::max_element(times_loudest) - times_loudest.begin());
  for (int index = 0; config_.mic_channels > 1 && index < config_.mic_channels; ++index) {
    outcome.mic_names.push_back(channel_name(mic_, index));
  }
  add_warnings(outcome);
  if (const auto late = whole() ? std::nullopt : true_rates()) {  // Only now are the lengths known.
    outcome.refusal = kMislabelled + late->words +
                      ". The echo was not cancelled: state the true rate, or pass " +
                      names_.offline;
  }
  return outcome;
}

void Job::add_warnings(Outcome& outcome) {
  std::vector<std::string>& warnings = outcome.warnings;
  for (const auto& more : {far_.conclude(), mic_.conclude(), echo_warnings(outcome, names_)}) {
    std::ranges::copy_if(more, std::back_inserter(warnings),
                         [&](auto& line) { return !std::ranges::count(warnings, line); });
  }
  const double ppm = outcome.stats.drift_ppm;
  if (outcome.stats.echo_found && std::abs(ppm) > kImpossibleDriftPpm) {
    warnings.push_back(text("no real clock drifts by ", std::lround(std::abs(ppm)),
                            " ppm. Unless playback has gaps, ", kMislabelled,
                            rates_behind(ppm, label_of(far_), label_of(mic_)).words));
  }
}

}  // namespace unecho::files
