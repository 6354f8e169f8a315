#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "settings.hpp"
#include "stream/fingerprint.hpp"
#include "stream/lag_votes.hpp"
#include "stream/shared_ring.hpp"

namespace unecho {

/// Listens for the echo anywhere in the queue of played audio. That tells a stale backlog from
/// speech handed over ahead of the loudspeaker, which no count of samples can.
/// The playback thread calls `play`, and the capture thread all else. Allocates only on
/// construction.
class EchoLocator {
 public:
  EchoLocator(const Settings& settings, double queue_s);

  /// Takes all that enters the queue.
  void play(std::span<const float> far) noexcept;

  /// `begin` is the position, in frames of far, of the oldest audio in the queue.
  void capture(std::span<const float> mic, std::int64_t begin) noexcept;

  /// Where to go on from, if reading from `position` leaves the echo out of the chains' reach.
  [[nodiscard]] std::optional<std::int64_t> better_position(std::int64_t position,
                                                            const Stats& echo) noexcept;

  /// Discards the evidence so far.
  void forget() noexcept;

  void reset() noexcept;

 private:
  double far_frames_per_ms_;
  double mic_samples_per_ms_;
  std::optional<double> fixed_delay_ms_;  ///< Set if the chains do not search.

  Fingerprinter far_printer_;
  SharedRing<Fingerprint> far_prints_;

  Fingerprinter mic_printer_;
  std::vector<Fingerprint> candidates_;
  LagVotes votes_;
  std::int64_t mic_samples_ = 0;
  std::int64_t mic_prints_ = 0;
  std::int64_t new_votes_ = 0;
};

}  // namespace unecho
