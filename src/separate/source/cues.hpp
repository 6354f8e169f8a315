#pragma once

#include <array>
#include <cstddef>

#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "separate/echo_model.hpp"
#include "separate/source/noise_floor.hpp"

namespace unecho {

/// What the delay search knows about the echo.
struct EchoEvidence {
  float score;  ///< Correlation of mic and far, in standard deviations of chance.
  bool located;
  double unanswered_s;  ///< For how long the far end has played since its echo was last heard.
};

/// The network's inputs. All are ratios, so none depends on the level of either signal.
struct Cues {
  static constexpr std::size_t kPerBand = 21;
  static constexpr std::size_t kPerFrame = 7;

  alignas(kLanes * sizeof(float)) std::array<BandValues, kPerBand> band{};
  std::array<float, kPerFrame> frame{};
};

/// Turns band levels into cues. The network's weights were trained on exactly these.
class CueExtractor {
 public:
  explicit CueExtractor(const Grid& grid);

  void observe(const BandLevels& levels, const BandValues& noise,
               const EchoEvidence& evidence) noexcept;
  [[nodiscard]] const Cues& cues() const noexcept { return cues_; }

  void reset() noexcept {
    state_ = {};
    far_floor_.reset();
  }

 private:
  void update_memory(const BandLevels& levels, const BandValues& noise) noexcept;

  float hop_s_;
  float far_hold_keep_;
  float reverb_step_;
  float envelope_keep_;
  float peak_keep_;
  BandValues width_share_{};
  NoiseFloor far_floor_;

  struct State {
    BandValues far_hold{};
    BandValues reverb{};
    BandValues envelope{};
    BandValues log_leak{};  // a low quantile of the error over the envelope, while that is loud
    BandValues last_log_error{};
    BandValues last_log_echo{};
    float mic_peak = 0;
    float far_peak = 0;
    float far_active_s = 0;
    float far_liveliness = 0;  // in octaves: how far it has lately stood above its own floor
  } state_;
  Cues cues_;
};

}  // namespace unecho
