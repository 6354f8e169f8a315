// Runs the full chain on a simulated call, and records what the source model saw and what was true.
// training/native.py loads it as a shared library.
#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "delay/delay_controller.hpp"
#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "full_chain.hpp"
#include "settings.hpp"

namespace unecho {
namespace {

/// Appends the powers of the near end, of the residual echo and of their sum, for each band.
float* record_truth(const Bands& bands, const Spectrum& near, const Spectrum& error, float* to) {
  std::fill_n(to, 3 * kSpeechBands, 0.0F);
  for (std::size_t band = 0; band < std::min(bands.count(), kSpeechBands); ++band) {
    to[2 * kSpeechBands + band] = kTinyPower;
    for (std::size_t bin = bands.first_bin(band); bin < bands.end_bin(band); ++bin) {
      const float re = error.re[bin] - near.re[bin];
      const float im = error.im[bin] - near.im[bin];
      to[band] += near.power(bin);
      to[kSpeechBands + band] += re * re + im * im;
      to[2 * kSpeechBands + band] += error.power(bin);
    }
  }
  return to + 3 * kSpeechBands;
}

float* record_cues(const Cues& cues, float* to) {
  for (const BandValues& cue : cues.band) {
    to = std::copy_n(cue.begin(), kSpeechBands, to);
  }
  return std::copy(cues.frame.begin(), cues.frame.end(), to);
}

}  // namespace

/// `far` holds `frames` hops, each with one hop of every channel. `record` gets a row for each hop.
extern "C" UNECHO_API void observe(int sample_rate_hz, int far_channels, int method,
                                   double frame_ms, std::size_t frames, const float* far,
                                   const float* mic, const float* near, float* record) {
  const Settings settings = resolve({.sample_rate_hz = sample_rate_hz,
                                     .far_channels = far_channels,
                                     .method = static_cast<Method>(method),
                                     .frame_ms = frame_ms});
  const auto hop = static_cast<std::size_t>(settings.hop_samples);
  const std::size_t far_hop = hop * static_cast<std::size_t>(far_channels);
  const Grid grid(sample_rate_hz, static_cast<std::size_t>(settings.frame_samples), hop);
  const Bands bands(grid);
  RenderBuffer buffer(sample_rate_hz, static_cast<std::size_t>(far_channels),
                      DelayController::history_s(settings, false),
                      DelayController::ahead_s(settings, false));
  DelayController controller(settings, buffer);
  AlignedFar aligned(grid, buffer, controller.alignment());
  Feedback feedback;
  FullChain chain(settings);
  DcBlocker dc_blocker(grid);
  SlidingFrame near_frame(grid.frame_samples);
  FrameTransform transform(chain.transform().window());
  Spectrum near_spectrum(grid.bins);
  std::vector<float> scratch(hop);
  std::vector<float> played(far_hop);

  const FlushDenormals flush;
  for (std::size_t frame = 0; frame < frames; ++frame) {
    for (std::size_t channel = 0; channel < buffer.channels(); ++channel) {
      place_channel({far + frame * far_hop + channel * hop, hop}, channel, played);
    }
    const std::span<const float> heard(mic + frame * hop, hop);
    buffer.queue().write(played);
    controller.open(settings.hop_samples, Feed::kPaired);
    controller.align(heard, std::exchange(feedback, {}));
    chain.process(aligned, heard, scratch, feedback);
    buffer.close();
    dc_blocker.process({near + frame * hop, hop}, scratch);
    transform(near_frame.push(scratch), near_spectrum);
    record = record_truth(bands, near_spectrum, chain.error(), record_cues(chain.cues(), record));
  }
}

}  // namespace unecho
