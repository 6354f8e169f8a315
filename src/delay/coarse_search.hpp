#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "delay/white_frames.hpp"
#include "render/render_buffer.hpp"

namespace unecho {

/// Turns consecutive frames into prints with one bit for each band: whether it has lately gained on
/// its neighbour. An echo shares most bits with its source, at any level and through any
/// loudspeaker; other sounds share half. Digital silence gives zero.
class Fingerprinter {
 public:
  explicit Fingerprinter(double bin_hz) : bin_hz_(static_cast<float>(bin_hz)) {}

  /// Takes the powers of a `WhiteFrames` frame.
  [[nodiscard]] std::uint64_t operator()(std::span<const float> powers) noexcept;
  void reset() noexcept { earlier_ = {}; }

 private:
  static constexpr std::size_t kBits = 64;
  /// Bands this far apart, and prints this far apart, are compared: beyond what frames smear.
  static constexpr std::size_t kBandGap = 2;
  static constexpr std::size_t kPrintGap = 4;
  using Powers = std::array<float, kBits + kBandGap>;

  float bin_hz_;
  std::size_t prints_ = 0;
  std::array<Powers, kPrintGap> earlier_{};
};

/// Listens for the echo in all of the render buffer, which may hold minutes, and reports its offset
/// to about 10 ms. That tells a stale backlog from speech that is yet to be played, which no count
/// of samples can. Allocates only on construction.
class CoarseSearch {
 public:
  /// Searches from `behind_s` behind the buffer's head to `ahead_s` ahead of it. A longer
  /// `memory_s` finds a fainter echo, and a shorter one finds a move sooner.
  CoarseSearch(const Grid& grid, double behind_s, double ahead_s, double memory_s);

  /// Does the share of the work on the buffer that is due in so many `samples` of the microphone.
  void read_on(const RenderBuffer& buffer, WhiteFrames& frames, std::size_t samples) noexcept;
  /// Takes the microphone's frame. The offset is its time less the position in the buffer.
  [[nodiscard]] std::optional<double> observe(const RenderBuffer& buffer,
                                              WhiteFrames& frames) noexcept;

  /// Discards all evidence. The next `read_on` starts a new search.
  void stop() noexcept { running_ = false; }

 private:
  struct Match {
    std::int64_t lag = 0;
    float score = 0;  // in standard deviations of independent bits
  };

  [[nodiscard]] std::size_t slot(std::int64_t index) const noexcept;
  [[nodiscard]] Match best(std::int64_t shortest, std::int64_t longest) const noexcept;

  std::int64_t behind_;  // in frames
  std::int64_t likely_;
  std::size_t pace_;  // frames of the buffer for each of the microphone
  float decay_;
  Fingerprinter far_printer_;
  Fingerprinter mic_printer_;
  std::vector<std::uint64_t> prints_;  // a ring over frames,
  std::vector<float> votes_;           // and one over lags

  bool running_ = false;
  std::int64_t first_ = 0;  // of the frames that have a print
  std::int64_t end_ = 0;
};

}  // namespace unecho
