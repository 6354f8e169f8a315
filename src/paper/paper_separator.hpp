#pragma once

#include <memory>
#include <vector>

#include "dsp/spectrum.hpp"
#include "filter/far_frame.hpp"
#include "paper/references.hpp"
#include "settings.hpp"

namespace unecho {

namespace paper {
class UpdateRule;
}

/// The paper's CTF model, learnt by AuxIVA, ILRMA, NGIVA or the state-space method.
class PaperSeparator {
 public:
  /// Over all bins of one frame.
  struct Energies {
    float far = 0;  ///< Of all references.
    float mic = 0;
    float prior_error = 0;  ///< What the path left before it learnt from this frame.
  };

  /// Throws std::invalid_argument if `settings.method` is not one of the paper's.
  PaperSeparator(const Settings& settings, const Floats& analysis_window);
  ~PaperSeparator();

  /// Learns from one frame, and estimates its near end: E(k, n) in the paper.
  void process(const FarFrame& far, const Spectrum& mic, Spectrum& near) noexcept;
  void reset() noexcept;
  /// Forgets past frames, and keeps the echo path.
  void rewind() noexcept;

  /// Of the latest frame. All zero if far or mic was digitally silent.
  [[nodiscard]] const Energies& energies() const noexcept { return energies_; }

 private:
  void forget_path() noexcept;

  paper::References references_;
  std::vector<Spectrum> path_;
  std::unique_ptr<paper::UpdateRule> rule_;
  Energies energies_;
};

}  // namespace unecho
