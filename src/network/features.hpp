#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "delay/alignment.hpp"
#include "dsp/bands.hpp"
#include "dsp/grid.hpp"
#include "filter/echo_model.hpp"
#include "network/bin_features.hpp"
#include "network/coherence.hpp"
#include "network/envelope_match.hpp"
#include "network/noise_floor.hpp"
#include "state/echo_state.hpp"

namespace unecho {

/// The network's inputs. All are ratios, so none depends on the level of either signal.
struct Features {
  // Where each lies. features.cpp says what they are.
  // clang-format off
  enum Band : std::uint8_t {
    kFloor, kMic, kEcho, kUncertainty, kExcitation, kNewestFar, kHeldFar, kReverberation,
    kDistortion, kLeak, kMicPeak, kRecentError, kKept, kInPhase, kOverlap, kCoherenceWithEcho,
    kCoherenceWithFar, kBias, kErrorRise, kEchoRise, kUsualLeak, kExcitationLevel, kFarOverFloor,
    kLongHeldFarLevel, kKeptLevel, kFlatness, kPersistence, kUnlearnt, kRecentKept, kRecentEcho,
    kLikeEcho, kLikeFar, kClearance, kBestClearance, kLikelyFar, kLikelyFarLevel, kLikelyFarRise,
    kLikelyFarShape, kHeldLikelyFar, kLikeLikelyFar, kPerBand
  };
  enum Frame : std::uint8_t {
    kScore, kDelayUnknown, kUnheard, kUncertain, kHold, kHeard, kJumped, kLongUnheard,
    kLastingRemoval, kClipping, kFarAudible, kLiveTime, kFarTime, kFarLiveliness, kAllExcitation,
    kRemoval, kUpcomingRise, kUpcomingLevel, kGain, kGainRestlessness, kAllLikeEcho, kAllLikeFar,
    kAllUncertainty, kLowLatency, kFrameBias, kRecentBias, kLoudBias, kMeanClearance,
    kPeakClearance, kMeanBestClearance, kSettledError, kJumps, kEchoOdds, kInPlaceOdds, kNoEcho,
    kAnyEvidence, kEvidence, kFitOdds, kEstablished, kAllLikeLikelyFar, kPerFrame
  };
  // clang-format on

  alignas(kLanes * sizeof(float)) std::array<BandValues, kPerBand> band{};
  std::array<float, kPerFrame> frame{};
};

/// What one frame shows, beside the filter's levels.
struct Observation {
  const Separation& frame;
  const BandLevels& levels;
  const Fit& fit;
  const BinFeatures::Sums& kept;  ///< What the gains apply to.
  const Alignment& alignment;
  const EchoState& state;
  float upcoming_far;  ///< Mean square of the newest far-end audio that an early echo could hold.
  float present_far;   ///< The same at the first tap.
};

/// Turns observations into features. The network's weights were trained on exactly these.
class FeatureExtractor {
 public:
  /// A hop of `grid` is a step of the network.
  FeatureExtractor(const Grid& grid, bool low_latency);

  /// Takes the events of every hop, also between steps.
  void notice(const Alignment::Events& events) noexcept;
  void observe(const Observation& now) noexcept;
  [[nodiscard]] const Features& features() const noexcept { return features_; }

  /// Of the error, in each band.
  [[nodiscard]] const BandValues& floor() const noexcept { return error_floor_.power(); }

  void reset() noexcept;

 private:
  void remember_bands(const BandLevels& levels) noexcept;
  void remember_fit(const Observation& now) noexcept;
  void remember_frame(const Observation& now) noexcept;
  void describe_bands(const Observation& now) noexcept;
  void describe_likely_far(const Observation& now) noexcept;
  [[nodiscard]] float settled_error(const Observation& now) noexcept;
  void describe_frame(const Observation& now) noexcept;
  [[nodiscard]] float speech_mean(const BandValues& values) const noexcept;

  bool low_latency_;
  float step_s_;
  float far_hold_keep_;
  float long_hold_keep_;
  float reverb_step_;
  float envelope_keep_;
  float bias_step_;
  float peak_keep_;
  BandValues width_bins_{};
  BandValues width_share_{};
  BandValues exists_{};
  Coherence coherence_;
  Coherence::Sums sums_{};
  NoiseFloor error_floor_;
  NoiseFloor far_floor_;
  EnvelopeMatch like_echo_;
  EnvelopeMatch like_far_;
  EnvelopeMatch like_likely_far_;

  struct State {
    BandValues far_hold{};
    BandValues long_far_hold{};
    BandValues likely_hold{};
    BandValues last_log_likely{};
    BandValues reverb{};
    BandValues envelope{};
    BandValues log_leak{};  // a low quantile of the error over the envelope, while that is loud
    BandValues error_along_echo{};  // running sums in which every frame counts alike
    BandValues frames_of_echo{};
    BandValues log_clearance{};
    BandValues best_log_clearance{};
    BandValues last_log_error{};
    BandValues last_log_echo{};
    float best_clearance = 0;  // the bands' mean logarithm
    float settled = 0;         // from 0 to 1: whether the filter has lately removed 21 dB
    float likely_peak = 0;
    float mic_peak = 0;
    float error_peak = 0;
    float far_peak = 0;
    float upcoming_hold = 0;
    float present_hold = 0;
    float far_square_peak = 0;
    float far_active_s = 0;
    float far_liveliness = 0;  // in octaves: how far it has lately stood above its own floor
    float live_s = 0;
    float heard = 0;  // 1 at the event, and fading
    float jumped = 0;
    float jumps = 0;  // in the last seconds: a delay that has slipped will slip again
  } state_;
  Features features_;
};

}  // namespace unecho
