#pragma once

#include <bitset>
#include <optional>

#include "delay/cues.hpp"
#include "delay/direction.hpp"

namespace unecho {

inline constexpr double kDeviceDelayS = 1.12;  ///< The longest: a second, and some room.
inline constexpr double kTracksApartS = 11;    ///< Ten seconds between two tracks, and that delay.

/// Listens for a lost echo in all of the render buffer, which may hold minutes, and up to ten
/// seconds beyond either end. That tells a stale backlog from speech that is yet to be played,
/// which no count of samples can. Frames are compared by 64 bits of their onsets. Allocates only on
/// construction, and touches only as much memory as the queue needs.
class CoarseSearch {
 public:
  /// A hop of `step` is the time between two frames of the microphone.
  CoarseSearch(const Grid& cues, const Grid& step, double ahead_s);

  struct Match {
    double offset;    ///< The microphone's time less the position in the buffer, to about 10 ms.
    Energies powers;  ///< Of the latest frames at that offset, or 0 unless they match too.
  };

  /// Takes the frame that ends at the buffer's time.
  [[nodiscard]] std::optional<Match> observe(const RenderBuffer& buffer, const Cues& mic) noexcept;
  /// Discards all evidence if it rests on audio beyond `position`.
  void revise(std::int64_t position) noexcept { running_ = running_ && position >= end() - step_; }
  void stop() noexcept { running_ = false; }

 private:
  struct Print {
    explicit Print(const Cues& cues) noexcept;
    [[nodiscard]] float agreement(const Print& other) const noexcept;

    std::bitset<64> bits;
    float ones;
    float power;
  };

  [[nodiscard]] std::int64_t end() const noexcept { return first_ + step_ * std::ssize(far_); }
  void read_on(const RenderBuffer& buffer) noexcept;

  std::int64_t step_;
  std::int64_t beyond_, likely_;  // in steps
  float decay_;
  CueAnalyser analyser_;
  bool running_ = false;
  std::int64_t first_ = 0;  // where the frame of the first print of far ends
  std::vector<Print> far_;
  std::vector<Print> mic_;    // the newest first
  std::vector<float> votes_;  // for each print of far, and then for those that are yet to come
};

}  // namespace unecho
