#pragma once

#include <cstddef>
#include <vector>

#include "unecho/unecho.hpp"

namespace unecho::pipewire {

/// A canceller for audio with one array per channel. Allocates only on construction.
class PlanarCanceller {
 public:
  /// far and mic have one rate in `config`. Throws what `Canceller` throws.
  explicit PlanarCanceller(const Config& config);

  /// Takes any number of frames. `out` has as many channels as `mic`, and a beam goes to each.
  void process(const float* const* far, const float* const* mic, float* const* out,
               std::size_t frames) noexcept;

  [[nodiscard]] int latency_samples() const noexcept { return canceller_.latency_samples(); }

 private:
  Canceller canceller_;
  std::size_t far_channels_;
  std::size_t mic_channels_;
  std::size_t out_channels_;
  std::vector<float> far_;
  std::vector<float> mic_;
};

}  // namespace unecho::pipewire
