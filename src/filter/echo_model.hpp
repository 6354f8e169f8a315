#pragma once

#include <cstddef>
#include <span>

#include "delay/aligned_far.hpp"
#include "dsp/bands.hpp"
#include "dsp/spectrum.hpp"
#include "dsp/stft.hpp"

namespace unecho {

/// The window of the filter's frames. Its side lobes are low enough to treat bins apart, and its
/// main lobe is narrow enough for the hop.
[[nodiscard]] inline Floats filter_window(const Grid& grid) {
  return kaiser_window(grid.frame_samples, 5);
}

/// One frame, split into echo and the rest.
struct Separation {
  explicit Separation(std::size_t bins)
      : echo(bins),
        error(bins),
        uncertainty(padded(bins)),
        expected(uncertainty),
        excitation(uncertainty) {}

  Spectrum echo;        ///< The estimate, Ŷ.
  Spectrum error;       ///< Mic less `echo`: the near end and the residual echo.
  Floats uncertainty;   ///< Power of the residual that the model's own covariance predicts.
  Floats expected;      ///< The same, guessed from the excitation before the frame is weighed.
  Floats excitation;    ///< Far-end power, averaged over the taps as a typical room would.
  bool silent = false;  ///< Whether the far end is, so that all but `error` hold zeros.
  float gain = 1;       ///< By which `echo` differs from what the echo path gives,
  float gain_restlessness = 0;           ///< and the variance of its recent steps.
  const Spectrum* newest_far = nullptr;  ///< At the first tap.
  const Spectrum* direct_far = nullptr;  ///< At the tap of the strongest arrival.
  /// With a second loudspeaker: each path's part of `echo` before the gain, and the first's error.
  const Spectrum* first_echo = nullptr;
  const Spectrum* second_echo = nullptr;
  const Spectrum* first_error = nullptr;
};

/// Powers of one frame in each band, and other sums over the band's bins.
struct BandLevels {
  BandValues mic{};
  BandValues error{};
  BandValues echo{};
  BandValues uncertainty{};
  BandValues excitation{};
  BandValues in_phase{};    ///< Re(E·conj Ŷ)
  BandValues quadrature{};  ///< Im(E·conj Ŷ)
  BandValues coupling{};    ///< Mic over excitation, in the last seconds of far-end sound.
};

/// What the filter is told of its error, mostly by the network. It sets the step size.
struct Steering {
  BandValues residual_share{};  ///< From 0 to 1: the part of the error's power that is echo.
  BandValues misfit{};          ///< How much more wrong the echo path is than its covariance says.
  float bias = 0;               ///< Fit::lasting_bias, which shows a misfit under a voice too.
};

/// What the full chain needs of a separation method. Allocates only on construction.
class EchoModel {
 public:
  virtual ~EchoModel() = default;

  /// The result is valid until the next call. The caller may apply a gain to it.
  virtual Separation& separate(AlignedFar& far, const Spectrum& mic) noexcept = 0;

  /// Gives the echo in the newest hop of the frame just separated, as samples. Only a model that
  /// was made for low latency does.
  virtual void predict_hop(std::span<float> /*echo*/) noexcept {}

  /// Learns from the frame just separated. The microphone that `leads` also teaches what all share.
  virtual void adapt(const BandLevels& levels, const Steering& steering, bool leads) noexcept = 0;

  /// Forgets past frames, and keeps the echo path.
  virtual void rewind() noexcept = 0;
  virtual void reset() noexcept = 0;
};

}  // namespace unecho
