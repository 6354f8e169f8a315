#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/packed_spectrum.hpp"
#include "dsp/spectrum.hpp"
#include "filter/echo_model.hpp"

namespace unecho {

/// One Kalman filter for each bin, on the model  mic = Σᵢ pathᵢ·referenceᵢ + noise.
///
/// Bins lie across SIMD lanes, in groups of kLanes. A group uses only the first references, as many
/// as it was given. Each frame goes through `filter` and `weigh`, and may then go through
/// `correct`. The covariance is block-diagonal, because its cost is the square of a block's size.
class KalmanBank {
 public:
  /// No group has more references than the one before. `block_of` numbers each reference's block.
  KalmanBank(std::size_t bins, const std::vector<std::size_t>& references_per_group,
             const std::vector<std::size_t>& block_of);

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

  /// Quick: each covariance is cleared when its group is next weighed.
  void reset() noexcept;

  /// What the kernels work on.
  struct State {
    struct Group {
      std::vector<std::uint16_t> references;  // block by block
      std::vector<std::uint16_t> block_sizes;
      std::size_t offset = 0;  // in `memory`
      std::size_t rows = 0;
      bool stale = false;  // all but the diagonal is to be cleared before its next use
    };
    std::vector<Group> groups;
    std::vector<Spectrum> path;
    // For each group, in rows of kLanes floats: the diagonal of P, the factor that makes the next
    // rows the gain of the last update, P·conj(reference), and each block of P below its diagonal.
    // The last two alternate real and imaginary rows.
    Floats memory;
    Floats misfit;  // referenceᵀ·P·conj(reference) over the excitation, when last weighed
    Floats scratch;
  };

 private:
  void clear_covariance() noexcept;

  State state_;
};

}  // namespace unecho
