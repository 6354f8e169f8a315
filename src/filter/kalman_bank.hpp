#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/packed_spectrum.hpp"
#include "dsp/spectrum.hpp"
#include "filter/covariance.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// One microphone's Kalman filter for each bin, on the model  mic = Σᵢ pathᵢ·referenceᵢ + noise.
///
/// Each frame goes through `filter` and `weigh`, and may then go through `correct`.
class KalmanBank {
 public:
  /// `covariance` must outlive this.
  explicit KalmanBank(Covariance& covariance);

  /// Fills `echo`, `error`, `expected` and `excitation` of `result`. `profile` weights the
  /// references in the excitation, and sums to 1.
  void filter(std::span<const PackedSpectrum* const> references, std::span<const float> profile,
              const Spectrum& mic, Separation& result) const noexcept;

  /// Adds the echo of other references to `echo`.
  void add_echo(std::span<const PackedSpectrum* const> references, Spectrum& echo) const noexcept;

  /// Fills `uncertainty`, and readies `groups` to learn. In the other groups, the last uncertainty
  /// in `result` stays, unless the excitation has fallen since: then it falls alike.
  void weigh(std::span<const PackedSpectrum* const> references, std::span<const std::size_t> groups,
             Separation& result) noexcept;

  /// How much each tap may have changed since the bin last learnt.
  struct ProcessNoise {
    const Floats& total;  ///< For each bin: variance, summed over the taps.
    const Floats& limit;  ///< For each bin: the most variance that all taps may hold.
    std::span<const float> profile;
    float path_share;  ///< The part of `total` that is shared out by |pathᵢ|², not by `profile`.
    float steady;      ///< A further variance, as a multiple of |pathᵢ|².
  };

  /// For each bin: the error, the part of its variance that P predicts, and the rest.
  struct Observation {
    const Spectrum& error;
    const Floats& uncertainty;
    const Floats& noise;
    float background =
        1;  ///< The least that the error has lately been. A noisy microphone shapes P less.
  };

  /// Learns in the `groups` that were weighed last.
  void correct(std::span<const std::size_t> groups, const Observation& seen,
               const ProcessNoise& noise) noexcept;

  /// Adds to each tap's variance its part in `profile` of `share` of the path's power.
  void widen(std::span<const float> profile, float share) noexcept;
  /// Makes the taps' errors independent, with only that variance.
  void reopen(std::span<const float> profile, float share) noexcept;

  /// One spectrum for each reference. It ends with the last bin that uses the reference.
  [[nodiscard]] std::vector<Spectrum>& path() noexcept { return state_.path; }

  void reset() noexcept;

  /// What the kernels work on.
  struct State {
    [[nodiscard]] Covariance::Microphone& own() const noexcept {
      return covariance.microphones()[microphone];
    }

    Covariance& covariance;
    std::size_t microphone;
    std::vector<Spectrum> path;
    Floats misfit;  // the uncertainty over the excitation, when last weighed
  };

 private:
  State state_;
};

}  // namespace unecho
