#include "paper/update_rules.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>

#include "paper/kernels.hpp"

namespace unecho::paper {
namespace {

/// Added to an error's power, so that a perfect fit has a finite weight. Below 24-bit rounding.
constexpr float kLeastPower = 1e-13F;

/// Eqs. 16 to 18, and 28 to 30. With the first element of w fixed at 1, they ask for the weighted
/// least-squares fit of the references to the microphone, which a recursion gives without a solve.
class WeightedRls {
 public:
  /// V starts as `first_covariance` times the identity.
  WeightedRls(const Settings& settings, const References& references, float first_covariance)
      : forgetting_(static_cast<float>(settings.forgetting)),
        first_covariance_(first_covariance),
        factors_(references.bins(), references.count()) {}

  void update(const References& references, const Floats& near_variance, std::span<Spectrum> path,
              Spectrum& error) noexcept {
    update_rls(references.spectra(), near_variance,
               {.forgetting = forgetting_, .largest_diagonal = 1 / kLoading}, factors_, path,
               error);
  }

  void reset() noexcept { factors_.set_identity_times(1 / first_covariance_); }

 private:
  /// The authors add this to V's diagonal before each solve.
  static constexpr float kLoading = 1e-6F;

  float forgetting_;
  float first_covariance_;
  Triangles factors_;
};

/// SBSS-AuxIVA: all bins of a frame share one weight.
class AuxIva final : public UpdateRule {
 public:
  AuxIva(const Settings& settings, const References& references)
      : exponent_(static_cast<float>(1 - settings.shape / 2)),
        near_variance_(padded(references.bins())),
        rls_(settings, references, kFirstCovariance) {}

  void update(const References& references, std::span<Spectrum> path,
              Spectrum& error) noexcept override {
    // 1 / Φ(r), with r from eq. 15.
    std::fill(near_variance_.begin(), near_variance_.end(),
              std::pow(energy(error) + kLeastPower, exponent_));
    rls_.update(references, near_variance_, path, error);
  }

  void reset() noexcept override { rls_.reset(); }

 private:
  static constexpr float kFirstCovariance = 1e-3F;  // As the authors have it.

  float exponent_;
  Floats near_variance_;
  WeightedRls rls_;
};

/// SBSS-ILRMA: each bin's weight comes from a low-rank model of the near end's spectrum.
class Ilrma final : public UpdateRule {
 public:
  Ilrma(const Settings& settings, const References& references)
      : bins_(references.bins()),
        model_{.shapes = Floats(padded(bins_) * static_cast<std::size_t>(settings.bases)),
               .gains = Floats(padded(bins_)),
               .activations = Floats(static_cast<std::size_t>(settings.bases)),
               .scratch = Floats(padded(bins_))},
        near_variance_(padded(bins_)),
        rls_(settings, references, kFirstCovariance) {}

  void update(const References& references, std::span<Spectrum> path,
              Spectrum& error) noexcept override {
    std::generate(model_.activations.begin(), model_.activations.end(), std::ref(draw_));
    update_low_rank(error, kLeastPower, model_, near_variance_);
    rls_.update(references, near_variance_, path, error);
  }

  void reset() noexcept override {
    draw_ = {};
    for (std::size_t row = 0; row < model_.shapes.size(); row += padded(bins_)) {
      std::generate_n(&model_.shapes[row], bins_, std::ref(draw_));
    }
    std::fill(model_.gains.begin(), model_.gains.end(), 1.0F);
    rls_.reset();
  }

 private:
  static constexpr float kFirstCovariance = 1;  // As the authors have it.

  std::size_t bins_;
  UniformDraws draw_;
  LowRankModel model_;
  Floats near_variance_;
  WeightedRls rls_;
};

/// SBSS-NGIVA, the paper's reference 14.
class Ngiva final : public UpdateRule {
 public:
  explicit Ngiva(const References& references) : inverse_norms_(references.count() + 1) {}

  void update(const References& references, std::span<Spectrum> path,
              Spectrum& error) noexcept override {
    const auto energies = references.energies();
    std::transform(energies.begin(), energies.end(), inverse_norms_.begin(), inverse_norm);
    inverse_norms_.back() = inverse_norm(energy(error));
    update_natural_gradient(references.spectra(), inverse_norms_, kStep, path, error);
  }

  void reset() noexcept override {}

 private:
  /// η. It gives the authors' results on their simulations; ten times as much diverges.
  static constexpr float kStep = 0.02F;
  /// Keeps the score of a silent signal finite.
  static constexpr float kLeastNorm = 1e-6F;

  static float inverse_norm(float energy) noexcept { return 1 / (std::sqrt(energy) + kLeastNorm); }

  Floats inverse_norms_;
};

/// A reconstruction of the state-space canceller, the paper's reference 12.
class StateSpace final : public UpdateRule {
 public:
  explicit StateSpace(const References& references)
      : noise_(padded(references.bins())), covariance_(references.bins(), references.count()) {}

  void update(const References& references, std::span<Spectrum> path,
              Spectrum& error) noexcept override {
    update_kalman(references.spectra(), kConstants, noise_, covariance_, path, error);
  }

  void reset() noexcept override {
    clear(noise_);
    covariance_.set_identity_times(kFirstVariance);
  }

 private:
  /// Of each tap, before anything is heard: an echo about 10 dB below the far signal.
  static constexpr float kFirstVariance = 0.01F;
  /// Per frame, like the paper's α.
  static constexpr KalmanConstants kConstants{
      .transition = 0.9999F,
      .least_path_power = kFirstVariance,  // Or a path that once was zero would stay so.
      .noise_smoothing = 0.9F,
      .least_noise = kLeastPower};

  Floats noise_;
  Triangles covariance_;
};

}  // namespace

std::unique_ptr<UpdateRule> make_update_rule(const Settings& settings,
                                             const References& references) {
  switch (settings.method) {
    case Method::kAuxIva:
      return std::make_unique<AuxIva>(settings, references);
    case Method::kIlrma:
      return std::make_unique<Ilrma>(settings, references);
    case Method::kNgiva:
      return std::make_unique<Ngiva>(references);
    case Method::kSsm:
      return std::make_unique<StateSpace>(references);
    case Method::kBilinear:
      break;
  }
  throw std::invalid_argument("method must be auxiva, ilrma, ngiva or ssm");
}

}  // namespace unecho::paper
