// What the tests of the stream and recording layers share.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <span>

#include "dsp/samples.hpp"
#include "render/resampler.hpp"
#include "support/call.hpp"

namespace unecho::testing {

inline Signal resampled(const Signal& signal, int from_hz, int to_hz) {
  Resampler resampler(from_hz, to_hz, 1);
  const Signal silence(Resampler::kMostFrames);  // the converter holds back the end of its input
  const std::size_t length = signal.size() * to_hz / from_hz;
  Signal result;
  for (std::span rest(signal); result.size() < length;) {
    const auto piece = resampler.convert(rest.empty() ? silence : take_front(rest, silence.size()));
    result.insert(result.end(), piece.begin(), piece.end());
  }
  result.resize(length);
  return result;
}

inline Signal interleaved(std::initializer_list<Signal> channels) {
  Signal result;
  for (std::size_t i = 0; i < channels.begin()->size(); ++i) {
    for (const Signal& channel : channels) {
      result.push_back(channel[i]);
    }
  }
  return result;
}

inline Signal channel_of(const Signal& samples, std::size_t channel, std::size_t channels) {
  Signal result;
  for (std::size_t i = channel; i < samples.size(); i += channels) {
    result.push_back(samples[i]);
  }
  return result;
}

/// `signal` later by `samples`, or earlier if that is negative, at the same length.
inline Signal shifted(Signal signal, std::ptrdiff_t samples) {
  if (samples >= 0) {
    std::fill(signal.begin(), std::shift_right(signal.begin(), signal.end(), samples), 0.0F);
  } else {
    std::fill(std::shift_left(signal.begin(), signal.end(), -samples), signal.end(), 0.0F);
  }
  return signal;
}

inline Signal silenced(Signal signal, int sample_rate_hz, double from_s, double to_s) {
  std::fill(signal.begin() + std::lround(from_s * sample_rate_hz),
            signal.begin() + std::lround(to_s * sample_rate_hz), 0.0F);
  return signal;
}

inline Signal mixed(Signal signal, const Signal& other, float gain = 1) {
  std::transform(signal.begin(), signal.end(), other.begin(), signal.begin(),
                 [gain](float own, float added) { return own + gain * added; });
  return signal;
}

/// A call whose loudspeaker plays `far` into a fixed room, with the near end silent.
inline Call call_playing(const Signal& far, int sample_rate_hz, double delay_ms,
                         double drift_ppm = 0) {
  Call call{sample_rate_hz, far, {}, {}, noise(far.size(), 1e-4F, 7)};
  call.echo = delayed(convolve(far, room(0.15, sample_rate_hz, 1)),
                      delay_ms * sample_rate_hz / 1000, drift_ppm);
  call.mic = mixed(call.echo, call.near);
  return call;
}

}  // namespace unecho::testing
