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
#include "filter/tap_layout.hpp"

namespace unecho {

/// The linear path from the loudspeakers to the microphone around one arrival: the far end's last
/// spectra, the taps that weight them, and earlier taps to go back to. Allocates only on
/// construction.
class EchoPath {
 public:
  /// The history starts `frames_ahead` hops after the first tap.
  EchoPath(const Grid& grid, std::size_t channels, std::size_t tail_hops, std::size_t frames_ahead);

  [[nodiscard]] const TapLayout& layout() const noexcept { return layout_; }
  [[nodiscard]] std::size_t channels() const noexcept { return history_.size(); }

  /// The spectra of one channel, as the loudspeaker played them. The caller keeps them up to date.
  [[nodiscard]] SpectrumRing& history(std::size_t channel) noexcept { return history_[channel]; }

  /// Tap by tap, and within a tap channel by channel.
  [[nodiscard]] std::span<const Spectrum> taps() noexcept { return bank_.path(); }

  /// Fills `echo`, `error` and `excitation` of the result.
  Separation& filter(const Spectrum& mic) noexcept;
  [[nodiscard]] Separation& result() noexcept { return result_; }

  /// Adds the echo of the frame that ends `ahead` hops from now.
  void add_echo(std::size_t ahead, Spectrum& echo) noexcept;

  /// As KalmanBank's. `frame` may hold the sums over several paths.
  void weigh(std::span<const std::size_t> groups) noexcept;
  void correct(std::span<const std::size_t> groups, const Separation& frame, const Floats& variance,
               const Floats& change, const Floats& limit, double elapsed_s) noexcept;

  /// Tells which tap holds the strongest arrival.
  void set_direct_tap(std::optional<std::size_t> tap) noexcept;
  /// Moves what has been learnt this many taps earlier.
  void shift(int hops) noexcept;

  /// `restore` goes back to the taps of the last `checkpoint` but one.
  void checkpoint() noexcept;
  /// If they have been `unlearnt` since, so has the covariance, which then starts small.
  void restore(bool unlearnt) noexcept;

  /// Forgets everything, and expects an echo about as loud as that of `other`.
  void start_like(EchoPath& other) noexcept;
  /// Forgets past frames, and keeps the taps.
  void rewind() noexcept;
  void reset() noexcept;

 private:
  void point_references(std::size_t ahead) noexcept;

  std::size_t frames_ahead_;
  TapLayout layout_;
  KalmanBank bank_;
  std::vector<SpectrumRing> history_;
  std::vector<const Spectrum*> references_;
  std::vector<float> profile_;
  std::optional<std::size_t> direct_tap_;
  Separation result_;
  std::array<std::vector<Spectrum>, 2> checkpoints_;
};

}  // namespace unecho
