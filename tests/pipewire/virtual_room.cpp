#include "virtual_room.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

namespace unecho::testing {
namespace {

/// A sound card's buffer, and no shorter than any quantum in the tests.
constexpr std::size_t kBufferFrames = 2048;

/// A direct path and fading reflections from each loudspeaker, other ones for each microphone.
float echo_of(const Stereo& played, std::size_t frame, std::size_t mic_channel) {
  float echo = 0;
  for (std::size_t speaker = 0; speaker < played.size(); ++speaker) {
    const std::size_t spacing = 331 + 64 * speaker + 37 * mic_channel;
    float gain = speaker == mic_channel ? 1.0F : 0.4F;
    for (std::size_t arrival = 1; arrival <= 8; ++arrival, gain *= -0.5F) {
      const std::size_t lag = kBufferFrames + arrival * spacing;
      if (frame >= lag) echo += gain * played[speaker][frame - lag];
    }
  }
  return echo;
}

}  // namespace

void VirtualRoom::add_node(const char* name, pw_direction direction, auto visit) {
  client_.add(name, direction, [=, this](std::size_t channel, std::span<float> samples) {
    if (direction == PW_DIRECTION_OUTPUT) std::fill(samples.begin(), samples.end(), 0.0F);
    cycle_frames_ = samples.size();
    if (!in_call_) return;
    const std::size_t first = now_;
    for (std::size_t i = 0; i < samples.size() && first + i < far_[0].size(); ++i) {
      visit(first + i, channel, samples[i]);
    }
  });
}

VirtualRoom::VirtualRoom(const Daemon& daemon, Stereo far, Stereo near, int player_frames,
                         float echo_gain)
    : daemon_(daemon),
      far_(std::move(far)),
      near_(std::move(near)),
      loudspeaker_{Signal(far_[0].size()), Signal(far_[0].size())},
      mic_(loudspeaker_),
      source_(loudspeaker_),
      client_(daemon) {
  add_node("player", PW_DIRECTION_OUTPUT,
           [this](auto frame, auto channel, float& sample) { sample = far_[channel][frame]; });
  add_node("loudspeaker", PW_DIRECTION_INPUT, [this](auto frame, auto channel, float& sample) {
    loudspeaker_[channel][frame] = sample;
  });
  add_node("microphone", PW_DIRECTION_OUTPUT, [=, this](auto frame, auto channel, float& sample) {
    sample = echo_gain * echo_of(loudspeaker_, frame, channel) + near_[channel][frame];
    mic_[channel][frame] = sample;
  });
  add_node("recorder", PW_DIRECTION_INPUT,
           [this](auto frame, auto channel, float& sample) { source_[channel][frame] = sample; });
  client_.start();
  request_quantum(player_frames);
  start();
}

void VirtualRoom::run_until(double seconds) {
  while (static_cast<double>(now_) < seconds * kGraphRateHz) run_cycle();
}

void VirtualRoom::request_quantum(int frames) { client_.request_quantum("player", frames); }

void VirtualRoom::set_player(Link link) {
  for (const std::string channel : kChannels) {
    daemon_.set(link, "player:" + channel, "unecho.sink:playback_" + channel);
  }
  daemon_.wait_for_state("player", link == Link::kMade ? "running" : "idle");
}

void VirtualRoom::idle_and_resume() {
  in_call_ = false;
  set_all(Link::kCut);
  daemon_.wait_for_state("unecho.sink", "idle");
  daemon_.wait_for_state("unecho.source", "idle");
  start();
}

void VirtualRoom::set_all(Link link) {
  for (const std::string channel : kChannels) {
    daemon_.set(link, "player:" + channel, "unecho.sink:playback_" + channel);
    daemon_.set(link, "echo-cancel-playback:output_" + channel, "loudspeaker:" + channel);
    daemon_.set(link, "microphone:" + channel, "echo-cancel-capture:input_" + channel);
    daemon_.set(link, "unecho.source:capture_" + channel, "recorder:" + channel);
  }
  daemon_.set(link, "unecho.source:capture_FL", "driver:input_MONO");
}

void VirtualRoom::start() {
  set_all(Link::kMade);
  client_.forget_flow();
  daemon_.wait_until("audio to flow", [&] { return client_.run_cycle(1) && client_.flowing(); });
  in_call_ = true;
}

void VirtualRoom::run_cycle() {
  if (!client_.run_cycle(kPatienceS)) throw std::runtime_error("a cycle hung:\n" + daemon_.log());
  now_ += cycle_frames_;
}

}  // namespace unecho::testing
