#pragma once

#include <span>

#include "chain.hpp"
#include "dsp/stft.hpp"
#include "paper/echo_meter.hpp"
#include "paper/paper_separator.hpp"
#include "settings.hpp"

namespace unecho {

/// One of the paper's methods as its authors ran it: a Hann window, separation, and overlap-add
/// without a synthesis window. There is no alignment, filter or suppressor.
class PaperChain final : public Chain {
 public:
  explicit PaperChain(const Settings& settings);

  void process(AlignedFar& far, std::span<const Floats> mics, std::span<float> out,
               const Feedback& leader, std::span<Feedback> feedback) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;
  [[nodiscard]] Stats stats() const noexcept override { return meter_.stats(); }

 private:
  FrameTransform transform_;
  SlidingFrame mic_history_;
  Spectrum mic_;
  Spectrum near_;
  PaperSeparator separator_;
  OverlapAdd synthesis_;
  paper::EchoMeter meter_;
};

}  // namespace unecho
