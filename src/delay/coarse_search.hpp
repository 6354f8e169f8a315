#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "delay/fingerprint.hpp"
#include "delay/lag_votes.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Listens for the echo in all of the render buffer, which may hold minutes, and reports its offset
/// to about 10 ms. That tells a stale backlog from speech that is yet to be played, which no count
/// of samples can. It works only while the echo is lost. Allocates only on construction.
class CoarseSearch {
 public:
  /// Searches from `behind_s` behind the buffer's head to `ahead_s` ahead of it. A longer
  /// `memory_s` finds a fainter echo, and a shorter one finds a move sooner.
  CoarseSearch(int sample_rate_hz, double behind_s, double ahead_s, double memory_s);

  /// Takes the microphone's samples up to the buffer's time. The offset is that time less the
  /// position in the buffer.
  [[nodiscard]] std::optional<double> observe(const RenderBuffer& buffer,
                                              std::span<const float> mic) noexcept;

  /// Discards all evidence. The next call starts a new search.
  void stop() noexcept { running_ = false; }

 private:
  void start(const RenderBuffer& buffer, std::int64_t time) noexcept;
  void print_far(const RenderBuffer& buffer) noexcept;

  double samples_per_ms_;
  std::int64_t behind_;
  std::size_t most_prints_;
  Fingerprinter far_printer_;
  Fingerprinter mic_printer_;
  std::vector<Fingerprint> prints_;  // twice the most, so that they seldom have to be moved
  LagVotes votes_;
  Floats samples_;
  Floats scratch_;

  bool running_ = false;
  std::int64_t origin_ = 0;  // the offset between the first prints of both
  std::int64_t printed_to_ = 0;
  std::int64_t mic_prints_ = 0;
  std::int64_t dropped_prints_ = 0;
  std::size_t first_ = 0;  // of `prints_` in use
  std::size_t end_ = 0;
};

}  // namespace unecho
