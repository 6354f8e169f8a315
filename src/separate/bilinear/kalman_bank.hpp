#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dsp/spectrum.hpp"
#include "separate/echo_model.hpp"

namespace unecho {

/// One Kalman filter for each bin, on the model  mic = Σᵢ pathᵢ·referenceᵢ + noise.
///
/// Bins lie across SIMD lanes, in groups of kLanes. A group uses only the first references, as many
/// as it was given. Overlapping frames repeat each other, so groups can take turns to learn.
class KalmanBank {
 public:
  /// A group learns from one frame in `turns`.
  KalmanBank(std::size_t bins, std::vector<std::size_t> references_per_group, std::size_t turns);

  /// Fills `echo`, `error`, `uncertainty` and `excitation` of `result`. `profile` weights the
  /// references in the excitation, and sums to 1. With `all_learn`, it is every group's turn.
  void predict(std::span<const Spectrum* const> references, std::span<const float> profile,
               const Spectrum& mic, bool all_learn, Separation& result) noexcept;

  /// How much each tap may have changed since the bin last learnt.
  struct ProcessNoise {
    const Floats& total;  ///< For each bin: variance, summed over the taps.
    const Floats& limit;  ///< For each bin: the most variance that all taps may hold.
    std::span<const float> profile;
    float path_share;  ///< The part of `total` that is shared out by |pathᵢ|², not by `profile`.
    float steady;      ///< A further variance, as a multiple of |pathᵢ|².
  };

  /// Learns from the frame of the last `predict`, given the observation noise's variance.
  void correct(const Spectrum& error, const Floats& variance, const ProcessNoise& noise) noexcept;

  /// Makes the taps' errors independent, with `share` of the path's power spread by `profile`.
  void reopen(std::span<const float> profile, float share) noexcept;

  /// One spectrum for each reference. It is zero in the bins that do not use the reference.
  [[nodiscard]] std::vector<Spectrum>& path() noexcept { return state_.path; }

  void reset() noexcept;

  /// What the kernels work on.
  struct State {
    struct Group {
      std::size_t references;
      std::size_t offset;  // in `memory`
    };
    std::vector<Group> groups;
    std::size_t turns;
    std::size_t turn = 0;
    bool all_learn = false;
    std::vector<Spectrum> path;
    // For each group, in rows of kLanes floats: the diagonal of P, the gain of the last update,
    // P·conj(reference), and P below its diagonal. The last three alternate real and imaginary
    // rows.
    Floats memory;
    Floats innovation;  // referenceᵀ·P·conj(reference), from each bin's last turn
    Floats scratch;
  };

 private:
  State state_;
};

}  // namespace unecho
