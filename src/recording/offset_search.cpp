#include "recording/offset_search.hpp"

#include "dsp/flush_denormals.hpp"
#include "dsp/mic_channels.hpp"
#include "recording/track_feeder.hpp"

namespace unecho {

std::optional<FirstEcho> find_first_echo(const Settings& settings, const Reader& far,
                                         const Reader& mic) {
  const Settings searching = resolve({.sample_rate_hz = settings.sample_rate_hz,
                                      .far_sample_rate_hz = settings.far_sample_rate_hz,
                                      .mic_channels = settings.mic_channels,
                                      .far_channels = settings.far_channels});
  RenderBuffer buffer = make_render_buffer(searching, true);
  DelayController controller(searching, buffer, true);
  TrackFeeder tracks(searching, far, mic, buffer, controller, Feed::kOffline);
  MicChannels mics(searching.grid(), searching.mic_channels);
  while (!tracks.mic().ends_by(tracks.position())) {
    const auto hop = tracks.open_hop();
    const FlushDenormals flush;
    controller.align(mics.take(hop), {.far_audible = true});
    buffer.close();
    if (const auto delay = tracks.delay()) {
      const double rate_hz = searching.sample_rate_hz;
      return FirstEcho{*delay / rate_hz, static_cast<double>(tracks.position()) / rate_hz};
    }
  }
  return std::nullopt;
}

}  // namespace unecho
