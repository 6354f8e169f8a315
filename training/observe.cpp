// Runs the canceller on a simulated call, and records what the network saw and what was true.
// training/records.py loads it as a shared library, and has the same layout of the rows.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "dsp/dc_blocker.hpp"
#include "dsp/downmix.hpp"
#include "dsp/flush_denormals.hpp"
#include "engine.hpp"
#include "filter/process_noise.hpp"
#include "full_chain.hpp"
#include "settings.hpp"

namespace unecho {
namespace {

/// The spectra of one of the signals that the microphone's is the sum of.
class Part {
 public:
  Part(const Grid& grid, const Floats& window, const float* samples)
      : samples_(samples),
        hop_(grid.hop_samples),
        dc_blocker_(grid),
        frame_(grid.frame_samples),
        transform_(window),
        spectrum_(grid.bins) {}

  void advance() {
    dc_blocker_.process({samples_, hop_.size()}, hop_);
    frame_.push(hop_);
    samples_ += hop_.size();
  }

  const Spectrum& spectrum() {
    transform_(frame_.samples(), spectrum_);
    return spectrum_;
  }

 private:
  const float* samples_;
  Floats hop_;
  DcBlocker dc_blocker_;
  SlidingFrame frame_;
  FrameTransform transform_;
  Spectrum spectrum_;
};

class Recorder {
 public:
  Recorder(const Grid& grid, std::span<const std::int64_t> bins, float* steps, float* frames)
      : bands_(grid), bins_(bins), per_bin_(padded(grid.bins)), steps_(steps), frames_(frames) {}

  void record_step(FullChain& chain, const Spectrum& near) {
    const Features& features = chain.estimator().features();
    for (const BandValues& feature : features.band) {
      add(feature);
    }
    steps_ = std::copy(features.frame.begin(), features.frame.end(), steps_);
    const Spectrum& error = chain.separation().error;
    for (std::size_t bin = 0; bin < per_bin_.size(); ++bin) {
      const float re = error.re[bin] - near.re[bin];
      const float im = error.im[bin] - near.im[bin];
      per_bin_[bin] = re * re + im * im;
    }
    add(bands_.sum(per_bin_));
    add(bands_.sum(power_in_bins(near)));
    const BandLevels& levels = chain.levels();
    BandValues largest{};
    for (std::size_t band = 0; band < kBands; ++band) {
      largest[band] = largest_residual(levels, band);
    }
    add(levels.echo);
    add(levels.uncertainty);
    add(largest);
  }

  void record_frame(FullChain& chain, const Spectrum& near, const Spectrum& speech) {
    for (const Floats& feature : chain.estimator().bin_features()) {
      add(feature);
    }
    add(chain.estimator().power());
    add(power_in_bins(near));
    add(power_in_bins(speech));
    add(chain.suppressor().background());
    add(cosine_in_bins(chain.output(), near));
    add(cosine_in_bins(chain.output(), speech));
  }

 private:
  const Floats& power_in_bins(const Spectrum& spectrum) {
    for (std::size_t bin = 0; bin < per_bin_.size(); ++bin) {
      per_bin_[bin] = spectrum.power(bin);
    }
    return per_bin_;
  }

  /// Of the difference in phase.
  const Floats& cosine_in_bins(const Spectrum& a, const Spectrum& b) {
    for (std::size_t bin = 0; bin < per_bin_.size(); ++bin) {
      per_bin_[bin] = a.in_phase_with(b, bin) /
                      (std::sqrt(a.power(bin)) * std::sqrt(b.power(bin)) + kTinyPower);
    }
    return per_bin_;
  }

  void add(const BandValues& values) { steps_ = std::copy(values.begin(), values.end(), steps_); }
  void add(const Floats& values) {
    for (const std::int64_t bin : bins_) {
      *frames_++ = std::cmp_less(bin, values.size()) ? values[static_cast<std::size_t>(bin)] : 0;
    }
  }

  Bands bands_;
  std::span<const std::int64_t> bins_;
  Floats per_bin_;
  float* steps_;
  float* frames_;
};

}  // namespace

/// Gives the first bin of each band, and the end of the last. Bins are the same at every rate.
extern "C" UNECHO_API void band_edges(std::int64_t* edges) {
  const Bands bands(resolve({.sample_rate_hz = 48000}).grid());
  for (std::size_t band = 0; band < kBands; ++band) {
    edges[band] = static_cast<std::int64_t>(bands.first_bin(band));
  }
  edges[kBands] = static_cast<std::int64_t>(bands.end_bin(kBands - 1));
}

/// Runs `hops` hops, a multiple of four. `far` is interleaved, and `parts` holds mic, all of it
/// that is not echo and the speech in that, one after the other, and then any second microphone.
/// `steps` gets a row for each step of the network, and `frames` one of `bins` for every second
/// step: from its own hop and from the next, in turn. With `out`, it suppresses as by default and
/// fills that alone, without the latency.
extern "C" UNECHO_API void observe(const std::int16_t* weights, std::size_t weight_count,
                                   int sample_rate_hz, int far_channels, int mic_channels,
                                   int method, bool low_latency, std::size_t hops, const float* far,
                                   const float* parts, const std::int64_t* bins,
                                   std::size_t bin_count, float* steps, float* frames, float* out) {
  Config config{.sample_rate_hz = sample_rate_hz,
                .mic_channels = mic_channels,
                .far_channels = far_channels,
                .method = static_cast<Method>(method),
                .low_latency = low_latency};
  config.suppression = out != nullptr ? config.suppression : Suppression::kOff;
  const Settings settings = resolve(config);
  const Grid grid = settings.grid();
  const std::size_t hop = grid.hop_samples;
  const std::size_t far_hop = hop * static_cast<std::size_t>(far_channels);
  const auto network = std::make_unique<NetworkWeights>(std::span(weights, weight_count));
  Engine engine(settings, *network);
  auto& chain = static_cast<FullChain&>(engine.chain(0));
  Part near(grid, chain.window(), parts + hops * hop);
  Part near_out(grid, chain.output_window(), parts + hops * hop);
  Part speech(grid, chain.output_window(), parts + 2 * hops * hop);
  Recorder recorder(grid, {bins, bin_count}, steps, frames);
  Floats mics(hop * static_cast<std::size_t>(mic_channels));
  Floats outs(mics);
  Floats given(hops * hop);

  const FlushDenormals flush;
  for (std::size_t index = 0; index < hops; ++index) {
    for (std::size_t channel = 0; channel < mics.size() / hop; ++channel) {
      place_channel({parts + (3 * channel * hops + index) * hop, hop}, channel, mics);
    }
    engine.buffer().queue().write({far + index * far_hop, far_hop});
    engine.tracker().open(settings.hop_samples, Feed::kPaired);
    engine.process(mics, outs);
    pick_channel(outs, 0, std::span(given).subspan(index * hop, hop));
    engine.buffer().close();
    if (out != nullptr) {
      continue;
    }
    for (Part* part : {&near, &near_out, &speech}) {
      part->advance();
    }
    if (chain.estimator().stepped()) {
      recorder.record_step(chain, near.spectrum());
    }
    if (index % 4 == index / 4 % 2) {
      recorder.record_frame(chain, near_out.spectrum(), speech.spectrum());
    }
  }
  if (out != nullptr) {
    std::ranges::copy(std::span(given).subspan(settings.output_delay_samples), out);
  }
}

}  // namespace unecho
