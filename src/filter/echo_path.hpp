#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "dsp/grid.hpp"
#include "dsp/spectrum_ring.hpp"
#include "filter/echo_model.hpp"
#include "filter/kalman_bank.hpp"
#include "filter/loudspeaker.hpp"
#include "filter/tap_layout.hpp"
#include "filter/tap_profile.hpp"

namespace unecho {

/// The linear path from the loudspeakers to the microphone around one arrival: the taps that
/// weight the loudspeaker's last spectra, and earlier taps to go back to. Allocates only on
/// construction.
class EchoPath {
 public:
  /// `loudspeaker` must outlive this.
  EchoPath(const Grid& grid, Loudspeaker& loudspeaker, std::size_t arrival);

  /// Tap by tap, and within a tap channel by channel.
  [[nodiscard]] std::span<const Spectrum> taps() noexcept { return bank_.path(); }

  /// Fills `echo`, `error`, `expected` and `excitation` of the result.
  Separation& filter(const Spectrum& mic) noexcept;
  /// The same for a loudspeaker that is silent.
  Separation& pass(const Spectrum& mic) noexcept;
  [[nodiscard]] Separation& result() noexcept { return result_; }

  /// Adds the echo of the frame that ends `ahead` hops from now.
  void add_echo(std::size_t ahead, Spectrum& echo) noexcept;

  /// As KalmanBank's. `seen` may hold the sums over several paths.
  void weigh(std::span<const std::size_t> groups) noexcept;
  void correct(std::span<const std::size_t> groups, const KalmanBank::Observation& seen,
               const Floats& change, const Floats& limit, double elapsed_s) noexcept;

  /// Tells which tap holds the strongest arrival.
  void set_direct_tap(std::optional<std::size_t> tap) noexcept { profile_.set_direct_tap(tap); }
  /// Expects as much of the late taps as the early ones now suggest.
  void follow_decay() noexcept;
  /// Moves what has been learnt this many taps earlier.
  void shift(int hops) noexcept;

  /// `restore` goes back to the taps of the last `checkpoint` but one.
  void checkpoint() noexcept;
  void restore() noexcept;

  /// Forgets everything, and expects an echo in proportion to that of `other`.
  void start_like(EchoPath& other) noexcept;
  void reset() noexcept;

 private:
  void point_references(std::size_t ahead) noexcept;

  std::size_t frames_ahead_;
  const TapLayout& layout_;
  KalmanBank bank_;
  std::span<const PackedRing> history_;
  std::vector<const PackedSpectrum*> references_;
  TapProfile profile_;
  Separation result_;
  std::array<std::vector<PackedSpectrum>, 2> checkpoints_;
};

}  // namespace unecho
