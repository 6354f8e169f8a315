#pragma once

#include <cstddef>
#include <vector>

#include "beam/beamformer.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "network/noise_floor.hpp"

namespace unecho {

/// Chooses the microphone whose sound a beam keeps: the first that hears the room. One that is dead
/// or noisy stays near its own noise floor while the others rise above theirs.
/// Allocates only on construction.
class ReferenceChoice {
 public:
  ReferenceChoice(const Grid& grid, std::size_t mics);

  /// Takes each microphone's frame. One that is not `live` is digital silence.
  void observe(std::size_t mic, const BandValues& power, bool live) noexcept;
  /// Call it after those.
  std::size_t choose() noexcept;
  [[nodiscard]] std::size_t reference() const noexcept { return reference_; }
  /// The microphones that have lately dropped out, to silence or to their own noise.
  [[nodiscard]] Beamformer::MicSet dropouts() const noexcept;

  void reset() noexcept;

 private:
  static constexpr float kNoLevel = -200;

  struct Mic {
    NoiseFloor floor;
    float snr = 0;  // in octaves of power: the bands' mean
    float peak_snr = 0;
    bool hears = false;      // a sound in this frame
    float level = kNoLevel;  // in octaves of power: the bands' mean
    float fall = 0;          // of that, beyond what a room allows
    double left_out_s = 0;   // for how much longer
  };

  void find_dropouts() noexcept;

  std::size_t bands_;
  double hop_s_;
  float snr_step_;
  float peak_keep_;
  std::vector<Mic> mics_;
  std::size_t reference_ = 0;
};

}  // namespace unecho
