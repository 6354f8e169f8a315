#include "recording/offset_search.hpp"

#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "recording/track_feeder.hpp"

namespace unecho {

std::optional<FirstEcho> find_first_echo(const Settings& settings, const Reader& far,
                                         const Reader& mic) {
  const Settings searching = resolve({.sample_rate_hz = settings.sample_rate_hz,
                                      .far_sample_rate_hz = settings.far_sample_rate_hz,
                                      .mic_channels = settings.mic_channels,
                                      .far_channels = settings.far_channels});
  RenderBuffer buffer(searching.sample_rate_hz, searching.far_channels,
                      DelayController::history_s(searching, true),
                      DelayController::ahead_s(searching, true));
  DelayController controller(searching, buffer, true);
  TrackFeeder tracks(searching, far, mic, buffer, controller, Feed::kOffline);
  Floats channel(searching.hop_samples);
  Floats mix(channel.size());
  while (!tracks.mic().ends_by(tracks.position())) {
    const auto hop = tracks.open_hop();
    const FlushDenormals flush;
    clear(mix);
    for (int index = 0; index < searching.mic_channels; ++index) {
      pick_channel(hop, index, channel);
      mix_in(channel, mix);
    }
    controller.align(mix, {.far_audible = true});
    buffer.close();
    if (const auto delay = tracks.delay()) {
      const double rate_hz = searching.sample_rate_hz;
      return FirstEcho{*delay / rate_hz, static_cast<double>(tracks.position()) / rate_hz};
    }
  }
  return std::nullopt;
}

}  // namespace unecho
