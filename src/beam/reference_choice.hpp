#pragma once

#include <cstddef>
#include <vector>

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

  void reset() noexcept;

 private:
  struct Mic {
    NoiseFloor floor;
    float snr = 0;  // in octaves of power: the bands' mean
    float peak_snr = 0;
  };

  std::size_t bands_;
  float snr_step_;
  float peak_keep_;
  std::vector<Mic> mics_;
  std::size_t reference_ = 0;
};

}  // namespace unecho
