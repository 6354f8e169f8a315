#include "capture.hpp"

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace unecho::gstreamer {
namespace {

/// After a gap, mic holds the echo of what played just before, so the canceller hears that first.
constexpr double kRunInS = 0.5;

std::vector<int> parse_channels(const std::string& name, const std::string& list, int channels) {
  std::vector<int> picked;
  std::istringstream items(list);
  for (std::string item; std::getline(items, item, ',');) {
    gint64 number = 0;
    if (!g_ascii_string_to_signed(item.c_str(), 10, 1, channels, &number, nullptr)) {
      throw std::invalid_argument((std::ostringstream() << name << " must list channels from 1 to "
                                                        << channels << ", not \"" << list << '"')
                                      .str());
    }
    picked.push_back(static_cast<int>(number) - 1);
  }
  return picked;
}

void pick(std::span<const float> input, int channels, const std::vector<int>& picked,
          std::vector<float>& samples) {
  samples.clear();
  for (; !input.empty(); input = input.subspan(channels)) {
    for (const int channel : picked) samples.push_back(input[channel]);
  }
}

Config with_formats(Config config, int rate_hz, std::size_t mics, FarTimeline::Format far) {
  config.sample_rate_hz = rate_hz;
  config.mic_channels = static_cast<int>(mics);
  config.far_sample_rate_hz = far.rate_hz;
  config.far_channels = far.channels;
  return config;
}

}  // namespace

ChannelRoles::ChannelRoles(const std::string& mic_list, const std::string& far_list, int channels)
    : input_channels(channels),
      far(parse_channels("far-channels", far_list, channels)),
      mic(parse_channels("mic-channels", mic_list, channels)) {
  for (int channel = 0; channel < channels && mic_list.empty(); ++channel) {
    if (std::ranges::count(far, channel) == 0) mic.push_back(channel);
  }
  if (mic.empty() || std::ranges::find_first_of(mic, far) != mic.end()) {
    throw std::invalid_argument("far-channels must leave the microphones' channels out");
  }
}

Capture::Capture(const Config& options, int rate_hz, ChannelRoles roles,
                 std::shared_ptr<FarTimeline> timeline)
    : roles_(std::move(roles)),
      timeline_(std::move(timeline)),
      far_format_(timeline_ ? timeline_->format().value_or(FarTimeline::Format{rate_hz, 1})
                            : FarTimeline::Format{rate_hz, static_cast<int>(roles_.far.size())}),
      config_(with_formats(options, rate_hz, roles_.mic.size(), far_format_)),
      canceller_(config_) {}

bool Capture::outdated() const {
  return timeline_ && timeline_->format().value_or(far_format_) != far_format_;
}

void Capture::start(std::int64_t position) {
  const auto run_in =
      static_cast<std::int64_t>(std::exchange(used_, true) ? kRunInS * config_.sample_rate_hz : 0);
  position_ = position - run_in;
  process_silence(run_in);
  surplus_ = canceller_.latency_samples();
}

std::span<float> Capture::process(std::span<const float> input) {
  const std::int64_t frames = std::ssize(input) / roles_.input_channels;
  const std::int64_t first = position_.value_or(0);
  position_ = first + frames;
  pick(input, roles_.input_channels, roles_.mic, mic_);
  if (timeline_) {
    timeline_->read(first, frames, config_.sample_rate_hz, far_format_, far_);
  } else {
    pick(input, roles_.input_channels, roles_.far, far_);
  }
  const auto out = std::span(mic_).first(frames * out_channels(config_));
  if (const Status status = canceller_.process(far_, mic_, out); status != Status::kOk) {
    throw std::runtime_error(message(status));
  }
  const std::int64_t dropped = std::min(surplus_, frames);
  surplus_ -= dropped;
  return out.subspan(dropped * out_channels(config_));
}

std::span<float> Capture::drain() {
  const auto out = position_ ? process_silence(canceller_.latency_samples()) : std::span<float>();
  drop();
  return out;
}

std::span<float> Capture::process_silence(std::int64_t frames) {
  return process(std::vector<float>(frames * roles_.input_channels));
}

}  // namespace unecho::gstreamer
