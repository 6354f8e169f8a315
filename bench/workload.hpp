#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "support/call.hpp"
#include "unecho/unecho.hpp"

namespace unecho::bench {

inline constexpr int kCallSeconds = 10;
inline constexpr int kBlocksPerSecond = 100;

/// A clipped echo, 40 ms late, with double talk from the fourth second on.
[[nodiscard]] testing::CallRecipe call_recipe(int sample_rate_hz, int seconds = kCallSeconds);

/// That call as a sound card gives it: 16-bit, interleaved, in blocks of 10 ms. Each far channel
/// has its own talker, and its own room response to each microphone.
class Workload {
 public:
  /// The call for the rate and channels of `config`. It is made once.
  [[nodiscard]] static const Workload& of(const Config& config, int seconds = kCallSeconds);

  /// Five minutes of the paper's office double talk, repeated, from the test audio in `data`.
  [[nodiscard]] static const Workload& office(const std::string& data);

  Workload(const Config& config, int seconds);
  /// Mono, at 16 kHz.
  Workload(std::vector<std::int16_t> far, std::vector<std::int16_t> mic);

  [[nodiscard]] std::size_t blocks() const { return blocks_; }
  [[nodiscard]] std::span<const std::int16_t> far(std::size_t block) const {
    return part(far_, block);
  }
  [[nodiscard]] std::span<const std::int16_t> mic(std::size_t block) const {
    return part(mic_, block);
  }

  /// Room for one block of output.
  [[nodiscard]] std::vector<std::int16_t> make_out() const {
    return std::vector<std::int16_t>(mic(0).size());
  }

 private:
  [[nodiscard]] std::span<const std::int16_t> part(std::span<const std::int16_t> track,
                                                   std::size_t block) const {
    return track.subspan(block * (track.size() / blocks_), track.size() / blocks_);
  }

  std::size_t blocks_;
  std::vector<std::int16_t> far_;
  std::vector<std::int16_t> mic_;
};

/// Throws if the canceller refuses the block, so that a refusal is never timed as fast work.
void process_block(Canceller& canceller, const Workload& call, std::size_t block,
                   std::span<std::int16_t> out);

}  // namespace unecho::bench
