#include <algorithm>

#include "recording/track.hpp"
#include "settings.hpp"
#include "stream/chain_bank.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

Stats cancel_recording(const Config& config, const Reader& far, const Reader& mic,
                       const Writer& out, Mode /*mode*/) {
  const Settings settings = resolve(config);
  ChainBank chains(settings);
  Track far_track(far, settings.far_channels, settings.far_sample_rate_hz, settings.sample_rate_hz);
  Track mic_track(mic, settings.mic_channels, settings.sample_rate_hz, settings.sample_rate_hz);
  const std::int64_t hop = settings.hop_samples;
  Floats far_hop(hop * settings.far_channels);
  Floats mic_hop(hop * settings.mic_channels);
  Floats out_hop(mic_hop.size());
  for (std::int64_t at = hop - settings.frame_samples;
       !mic_track.ends_by(std::max<std::int64_t>(at, 0)); at += hop) {
    mic_track.read(mic_hop);
    far_track.read(far_hop);
    chains.process(far_hop, mic_hop, out_hop);
    const std::int64_t frames = std::min(hop, mic_track.length().value_or(at + hop) - at);
    if (at >= 0 && frames > 0) {
      out(std::span(out_hop).first(frames * settings.mic_channels));
    }
  }
  Stats stats = chains.stats();
  stats.non_finite_samples = far_track.non_finite_samples() + mic_track.non_finite_samples();
  return stats;
}

}  // namespace unecho
