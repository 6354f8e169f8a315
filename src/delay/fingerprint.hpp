#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "dsp/spectrum.hpp"
#include "dsp/stft.hpp"

namespace unecho {

/// One bit for each band: whether it has lately gained on its neighbour. An echo shares most bits
/// with its source, at any level and through any loudspeaker; other sounds share half. Digital
/// silence gives zero.
using Fingerprint = std::uint64_t;

/// The time from one fingerprint to the next.
inline constexpr int kFingerprintMs = 16;

/// Makes fingerprints of one channel. Allocates only on construction.
class Fingerprinter {
 public:
  explicit Fingerprinter(int sample_rate_hz);

  /// Takes samples off the front of `samples`, until they end or complete a print.
  std::optional<Fingerprint> observe(std::span<const float>& samples) noexcept;

  void reset() noexcept;

 private:
  static constexpr std::size_t kBits = 64;
  /// Bands this far apart, and prints this far apart, are compared: beyond what frames smear.
  static constexpr std::size_t kBandGap = 2;
  static constexpr std::size_t kPrintGap = 4;
  using Powers = std::array<float, kBits + kBandGap>;

  [[nodiscard]] std::size_t frames_before(std::int64_t print) const noexcept;
  [[nodiscard]] Powers band_powers() noexcept;

  int sample_rate_hz_;
  FrameTransform transform_;
  SlidingFrame frame_;
  Spectrum spectrum_;
  Floats hop_;
  std::size_t filled_ = 0;
  std::int64_t prints_ = 0;
  std::array<Powers, kPrintGap> earlier_{};
};

}  // namespace unecho
