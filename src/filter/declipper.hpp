#pragma once

#include <algorithm>
#include <span>

#include "dsp/stft.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// Gives each clipped sample the value of its echo estimate, if that lies beyond the rail. `sides`
/// is 1 or −1 where a sample is on a rail, and 0 elsewhere.
inline void declip(std::span<const float> sides, std::span<const float> echo, float gain,
                   std::span<float> mic) noexcept {
  for (std::size_t i = 0; i < sides.size(); ++i) {
    mic[i] += sides[i] * std::max(sides[i] * (gain * echo[i] - mic[i]), 0.0F);
  }
}

/// Does that to a separated frame. What a microphone has cut off its echo would otherwise be an
/// error as loud as a voice, which no echo path explains. Allocates only on construction.
class Declipper {
 public:
  explicit Declipper(const Grid& grid) : fft_(grid.fft_size), mic_(fft_.size()), echo_(mic_) {}

  /// `gain` is the one that the estimate will get.
  void repair(std::span<const float> sides, float gain, Spectrum& mic, Separation& frame) noexcept {
    fft_.inverse(mic, mic_);
    fft_.inverse(frame.echo, echo_);
    declip(sides, echo_, gain, mic_);
    std::transform(mic_.begin(), mic_.end(), mic_.begin(),
                   [scale = 1 / static_cast<float>(mic_.size())](float x) { return scale * x; });
    fft_.forward(mic_, mic);
    for (const auto part : {&Spectrum::re, &Spectrum::im}) {
      std::transform((mic.*part).begin(), (mic.*part).end(), (frame.echo.*part).begin(),
                     (frame.error.*part).begin(), std::minus{});
    }
  }

 private:
  Fft fft_;
  Floats mic_;
  Floats echo_;
};

}  // namespace unecho
