#include "virtual_room.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>
#include <string>

#include "client.hpp"

namespace unecho::testing {
namespace {

/// A direct path and fading reflections from each loudspeaker, other ones for each microphone.
/// They start a quantum late, as they do behind a sound card's buffer.
float echo_of(const Stereo& played, std::size_t frame, std::size_t mic_channel) {
  float echo = 0;
  for (std::size_t speaker = 0; speaker < played.size(); ++speaker) {
    const std::size_t spacing = 331 + 64 * speaker + 37 * mic_channel;
    float gain = speaker == mic_channel ? 1.0F : 0.4F;
    for (std::size_t arrival = 1; arrival <= 8; ++arrival, gain *= -0.5F) {
      const std::size_t lag = kQuantumFrames + arrival * spacing;
      if (frame >= lag) echo += gain * played[speaker][frame - lag];
    }
  }
  return echo;
}

}  // namespace

RoomRecording make_call_through(const Daemon& daemon, const Stereo& far, const Stereo& near) {
  const Stereo silence{Signal(far[0].size()), Signal(far[0].size())};
  Stereo played = silence;
  RoomRecording recording{silence, silence};
  const std::size_t frames = far[0].size();
  std::atomic<std::size_t> now = frames;  // Outside the call, the graph is silent.

  Client client(daemon);
  const auto add = [&](const char* name, pw_direction direction, auto visit) {
    client.add(name, direction, [=, &now](std::size_t channel, std::span<float> samples) {
      if (direction == PW_DIRECTION_OUTPUT) std::fill(samples.begin(), samples.end(), 0.0F);
      const std::size_t first = now;
      for (std::size_t i = 0; i < samples.size() && first + i < frames; ++i) {
        visit(first + i, channel, samples[i]);
      }
    });
  };
  add("player", PW_DIRECTION_OUTPUT,
      [&](auto frame, auto channel, float& sample) { sample = far[channel][frame]; });
  add("loudspeaker", PW_DIRECTION_INPUT,
      [&](auto frame, auto channel, float& sample) { played[channel][frame] = sample; });
  add("microphone", PW_DIRECTION_OUTPUT, [&](auto frame, auto channel, float& sample) {
    sample = recording.mic[channel][frame] = echo_of(played, frame, channel) + near[channel][frame];
  });
  add("recorder", PW_DIRECTION_INPUT,
      [&](auto frame, auto channel, float& sample) { recording.source[channel][frame] = sample; });
  client.start();

  for (const std::string channel : kChannels) {
    daemon.link("player:" + channel, "unecho.sink:playback_" + channel);
    daemon.link("echo-cancel-playback:output_" + channel, "loudspeaker:" + channel);
    daemon.link("microphone:" + channel, "echo-cancel-capture:input_" + channel);
    daemon.link("unecho.source:capture_" + channel, "recorder:" + channel);
  }
  daemon.link("unecho.source:capture_FL", "driver:input_MONO");
  daemon.wait_until("audio to flow", [&] { return client.run_cycle(1) && client.flowing(); });

  for (now = 0; now < frames; now += kQuantumFrames) {
    if (!client.run_cycle(kPatienceS)) throw std::runtime_error("a cycle hung:\n" + daemon.log());
  }
  return recording;
}

}  // namespace unecho::testing
