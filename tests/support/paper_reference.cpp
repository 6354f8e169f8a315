// Names follow the paper. Each column of a `Matrix` over frequency is one bin k.
#include "support/paper_reference.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <cmath>
#include <complex>
#include <numbers>
#include <unsupported/Eigen/FFT>
#include <vector>

#include "paper/update_rules.hpp"

namespace unecho::testing {
namespace {

using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using Eigen::Index;

/// The first row of W(k, n) for every bin, and the ways to learn it.
class Demixer {
 public:
  Demixer(const Settings& settings, Index signals, Index bins)
      : settings_(settings),
        signals_(signals),
        bins_(bins),
        rows_(Matrix::Zero(signals, bins)),
        bases_(bins, settings.bases),
        noise_(bins) {
    rows_.row(0).setOnes();
    if (settings.method == Method::kSsm) {
      covariances_.assign(bins, 0.01 * Matrix::Identity(signals - 1, signals - 1));
    } else {
      const double start = settings.method == Method::kAuxIva ? 1e-3 : 1;
      covariances_.assign(bins, start * Matrix::Identity(signals, signals));
    }
    for (double& value : bases_.reshaped()) {
      value = draw_();
    }
  }

  /// Learns from y(k, n), and returns E(k, n).
  Vector separate(const Matrix& y) {
    const Vector e = demix(y);
    if (settings_.method == Method::kAuxIva) {
      const double r = e.norm();  // (15)
      solve(y, Eigen::ArrayXd::Constant(bins_, std::pow(r, settings_.shape - 2)));
    } else if (settings_.method == Method::kIlrma) {
      solve(y, 1 / low_rank_variance(e.array().abs2()));
    } else if (settings_.method == Method::kNgiva) {
      follow_natural_gradient(y, e);
    } else {
      return track_state(y, e);
    }
    return demix(y);
  }

 private:
  [[nodiscard]] Vector demix(const Matrix& y) const {  // (9)
    return rows_.cwiseProduct(y).colwise().sum().transpose();
  }

  void solve(const Matrix& y, const Eigen::ArrayXd& weights) {
    const double alpha = settings_.forgetting;
    const Vector one_hot = Vector::Unit(signals_, 0);
    for (Index k = 0; k < bins_; ++k) {
      Matrix& v = covariances_[k];
      v = alpha * v + (1 - alpha) * weights[k] * y.col(k).lazyProduct(y.col(k).adjoint());  // (16)
      const Vector w = v.partialPivLu().solve(one_hot);                                     // (17)
      rows_.col(k) = (w / w[0]).conjugate();                                                // (18)
    }
  }

  Eigen::ArrayXd low_rank_variance(const Eigen::ArrayXd& power) {
    Eigen::VectorXd v(settings_.bases);
    for (double& value : v) {
      value = draw_();
    }
    Eigen::ArrayXd r = bases_.lazyProduct(v);
    for (Index b = 0; b < v.size(); ++b) {
      bases_.col(b).array() *= (power * v[b] / r.square() / (v[b] / r)).sqrt();  // (25)
    }
    r = bases_.lazyProduct(v);
    for (Index b = 0; b < v.size(); ++b) {
      const Eigen::ArrayXd t = bases_.col(b);
      v[b] *= std::sqrt((power * t / r.square()).sum() / (t / r).sum());  // (26)
    }
    return bases_.lazyProduct(v);  // (27)
  }

  void follow_natural_gradient(Matrix u, const Vector& e) {
    const auto count = static_cast<double>(signals_);
    constexpr double kEta = 0.02;
    const Matrix identity = Matrix::Identity(signals_, signals_);
    u.row(0) = e.transpose();
    const Eigen::ArrayXd norms = u.rowwise().norm().array() + 1e-6;
    for (Index k = 0; k < bins_; ++k) {
      const Vector phi = u.col(k).array() / norms;
      const Matrix r = phi.lazyProduct(u.col(k).adjoint());
      const double d = r.cwiseAbs2().cwiseSqrt().sum() / count;
      Matrix w = identity;
      w.row(0) = rows_.col(k).transpose();
      const Matrix gradient = identity - r / d;
      const Vector moved = (w.row(0) + kEta * gradient.row(0).lazyProduct(w)).transpose();
      rows_.col(k) = moved / moved[0];
    }
  }

  Vector track_state(const Matrix& y, const Vector& e) {
    constexpr double kA = 0.9999;
    const Index taps = signals_ - 1;
    Vector near(bins_);
    for (Index k = 0; k < bins_; ++k) {
      Matrix& p = covariances_[k];
      const Vector x = y.col(k).tail(taps).conjugate();
      noise_[k] = 0.9 * noise_[k] + 0.1 * std::norm(e[k]);
      const Vector px = p.lazyProduct(x);
      const double innovation = x.dot(px).real() + noise_[k];
      const Vector h = px * (e[k] / innovation) - rows_.col(k).tail(taps);
      near[k] = y(0, k) - x.dot(h);
      p = kA * kA * (p - px.lazyProduct(px.adjoint()) / innovation);
      p.diagonal() += (1 - kA * kA) * h.cwiseAbs2().cwiseMax(0.01);
      rows_.col(k).tail(taps) = -kA * h;
    }
    return near;
  }

  Settings settings_;
  Index signals_;
  Index bins_;
  Matrix rows_;
  std::vector<Matrix> covariances_;
  paper::UniformDraws draw_;
  Eigen::MatrixXd bases_;
  std::vector<double> noise_;
};

/// The STFT with a periodic Hann window. Frame n ends with hop n.
class Stft {
 public:
  explicit Stft(const Settings& settings)
      : frame_(settings.frame_samples),
        hop_(settings.hop_samples),
        samples_(Fft::size_for(static_cast<std::size_t>(frame_))),
        spectrum_(bins()) {
    fft_.SetFlag(Eigen::FFT<double>::HalfSpectrum);
    for (Index i = 0; i < frame_; ++i) {
      const double turns = static_cast<double>(i) / static_cast<double>(frame_);
      window_.push_back(0.5 - 0.5 * std::cos(2 * std::numbers::pi * turns));
    }
  }

  [[nodiscard]] Index bins() const { return size() / 2 + 1; }

  /// Frame `n` of `signal` to the given power.
  const Vector& analyse(const Signal& signal, int exponent, Index n) {
    std::fill(samples_.begin(), samples_.end(), 0.0);
    const Index start = (n + 1) * hop_ - frame_;
    for (Index i = std::max<Index>(0, -start); i < frame_; ++i) {
      samples_[i] = window_[i];
      for (int factor = 0; factor < exponent; ++factor) {
        samples_[i] *= signal[start + i];
      }
    }
    fft_.fwd(spectrum_.data(), samples_.data(), size());
    return spectrum_;
  }

  void overlap_add(const Vector& spectrum, Index n, Signal& out) {
    fft_.inv(samples_.data(), spectrum.data(), size());
    const double window_sum = 0.5 * static_cast<double>(frame_) / static_cast<double>(hop_);
    for (Index i = 0; i < std::min(frame_, std::ssize(out) - n * hop_); ++i) {
      out[n * hop_ + i] += static_cast<float>(samples_[i] / window_sum);
    }
  }

 private:
  [[nodiscard]] Index size() const { return std::ssize(samples_); }

  Index frame_;
  Index hop_;
  std::vector<double> window_;
  std::vector<double> samples_;
  Vector spectrum_;
  Eigen::FFT<double> fft_;
};

}  // namespace

Signal paper_reference(const Settings& settings, std::span<const Signal> far, const Signal& mic) {
  Stft stft(settings);
  Matrix y = Matrix::Zero(1 + std::ssize(far) * settings.order * settings.taps, stft.bins());
  Demixer demixer(settings, y.rows(), y.cols());
  const Index frames = std::ssize(mic) / settings.hop_samples;
  Signal out(frames * settings.hop_samples);
  for (Index n = 0; n < frames; ++n) {
    y.row(0) = stft.analyse(mic, 1, n).transpose();
    Index row = 1;
    for (const Signal& channel : far) {
      for (int i = 1; i <= settings.order; ++i, row += settings.taps) {
        for (Index l = settings.taps - 1; l > 0; --l) {
          y.row(row + l) = y.row(row + l - 1);
        }
        y.row(row) = stft.analyse(channel, 2 * i - 1, n).transpose();  // (3)
      }
    }
    stft.overlap_add(demixer.separate(y), n, out);
  }
  return out;
}

}  // namespace unecho::testing
