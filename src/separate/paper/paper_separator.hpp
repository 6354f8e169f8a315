#pragma once

#include <memory>
#include <vector>

#include "dsp/spectrum.hpp"
#include "separate/paper/references.hpp"
#include "separate/separator.hpp"
#include "settings.hpp"

namespace unecho {

namespace paper {
class UpdateRule;
}

/// The paper's CTF model, learnt by AuxIVA, ILRMA, NGIVA or the state-space method.
class PaperSeparator final : public Separator {
 public:
  /// Over all bins of one frame.
  struct Energies {
    float far = 0;  ///< Of all references.
    float mic = 0;
    float prior_error = 0;  ///< What the path left before it learnt from this frame.
  };

  /// Throws std::invalid_argument if `settings.method` is not one of the paper's.
  PaperSeparator(const Settings& settings, const Floats& analysis_window);
  ~PaperSeparator() override;

  void process(const FarFrame& far, const Spectrum& mic, Spectrum& near) noexcept override;
  void reset() noexcept override;
  void rewind() noexcept override;

  /// Of the latest frame. All zero if far or mic was digitally silent.
  [[nodiscard]] const Energies& energies() const noexcept { return energies_; }

 private:
  void forget_path() noexcept;

  paper::References references_;
  std::vector<Spectrum> path_;
  std::unique_ptr<paper::UpdateRule> rule_;
  Energies energies_;
};

/// The separator of `settings.method`, for spectra that were made with `analysis_window`.
[[nodiscard]] std::unique_ptr<Separator> make_paper_separator(const Settings& settings,
                                                              const Floats& analysis_window);

}  // namespace unecho
