#pragma once

#include <cstddef>
#include <span>

#include "beam/beamformer.hpp"
#include "beam/reference_choice.hpp"
#include "mic_filter.hpp"
#include "network/residual_estimator.hpp"

namespace unecho {

/// Makes the frames of several microphones into those of one better microphone, the beam. So one
/// network serves them all. Allocates only on construction.
class MicArray {
 public:
  /// `mics` must outlive this.
  MicArray(const Grid& grid, std::span<const MicFilter> mics);

  /// Takes the hop that the microphones have just taken.
  FilteredFrame combine(const Alignment& alignment) noexcept;
  /// Turns the beam toward what `estimator` has just found to be voice in it.
  void steer(ResidualEstimator& estimator) noexcept;

  /// The beam keeps the voice as this microphone hears it.
  [[nodiscard]] std::size_t reference() const noexcept { return choice_.reference(); }

  void reset() noexcept;

 private:
  /// The spectrum that `part` points to, of each microphone.
  template <typename Part>
  [[nodiscard]] Beamformer::Frames frames_of(const Part& part) const noexcept;

  std::span<const MicFilter> mics_;
  ReferenceChoice choice_;
  Beamformer beamformer_;
  LevelMeter meter_;
  FitMeter fit_meter_;

  Floats mask_;
  Floats noise_gains_;
  Spectrum mic_;
  Spectrum kept_;
  Spectrum echo_;
  Separation separation_;
};

}  // namespace unecho
