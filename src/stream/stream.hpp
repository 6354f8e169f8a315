#pragma once

#include <cstdint>
#include <span>

#include "settings.hpp"
#include "stream/block_adapter.hpp"
#include "stream/playback.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The live canceller behind the public API. `Canceller` says what each call does, and which may
/// overlap. `Sample` is float or std::int16_t. Every buffer holds whole frames, and `out` is as
/// long as `mic`.
class Stream {
 public:
  explicit Stream(const Settings& settings);

  /// Returns false, and changes nothing, unless far and mic cover the same time.
  template <typename Sample>
  [[nodiscard]] bool process(std::span<const Sample> far, std::span<const Sample> mic,
                             std::span<Sample> out) noexcept {
    if (!cover_same_time(std::ssize(far), std::ssize(mic))) return false;
    blocks_.process(far, mic, out);
    return true;
  }

  template <typename Sample>
  void play(std::span<const Sample> far) noexcept {
    playback_.play(far);
  }

  template <typename Sample>
  void capture(std::span<const Sample> mic, std::span<Sample> out) noexcept {
    playback_.capture(mic, out, blocks_);
  }

  [[nodiscard]] int latency_samples() const noexcept { return blocks_.latency_samples(); }
  [[nodiscard]] Stats stats() const noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] bool cover_same_time(std::int64_t far_samples,
                                     std::int64_t mic_samples) const noexcept;

  Settings settings_;
  BlockAdapter blocks_;
  Playback playback_;
};

}  // namespace unecho
