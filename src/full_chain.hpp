#pragma once

#include <memory>
#include <span>
#include <vector>

#include "chain.hpp"
#include "dsp/stft.hpp"
#include "mic_array.hpp"
#include "mic_filter.hpp"
#include "network/residual_estimator.hpp"
#include "suppress/suppressor.hpp"

namespace unecho {

/// Wires the stages together: filter, form the beam, judge, suppress.
class FullChain final : public Chain {
 public:
  /// Without a `loudspeaker`, one of the paper's methods is the filter.
  FullChain(const Settings& settings, const NetworkWeights& weights, Loudspeaker* loudspeaker);

  void process(AlignedFar& far, std::span<const Floats> mics, std::span<float> out,
               const Feedback& leader, std::span<Feedback> feedback) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;
  void set_removal(const Removal& removal) noexcept override { suppressor_.set(removal); }
  [[nodiscard]] Stats stats() const noexcept override;

  // For training the network.
  [[nodiscard]] const Floats& window() const noexcept { return mics_[0].window(); }
  [[nodiscard]] const Floats& output_window() const noexcept { return mics_[0].output_window(); }
  [[nodiscard]] ResidualEstimator& estimator() noexcept { return estimator_; }
  [[nodiscard]] const Suppressor& suppressor() const noexcept { return suppressor_; }
  [[nodiscard]] const Spectrum& output() const noexcept { return mics_[0].kept(); }
  [[nodiscard]] const Separation& separation() const noexcept { return mics_[0].separation(); }
  [[nodiscard]] const BandLevels& levels() const noexcept { return mics_[0].levels(); }

 private:
  std::vector<MicFilter> mics_;
  std::unique_ptr<MicArray> array_;  // if there are several
  ResidualEstimator estimator_;
  OverlapAdd synthesis_;
  Suppressor suppressor_;
};

}  // namespace unecho
