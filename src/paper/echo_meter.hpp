#pragma once

#include <span>

#include "paper/paper_separator.hpp"
#include "unecho/unecho.hpp"

namespace unecho::paper {

/// Tells from a separator's energies whether there is echo, and how much of it is removed.
class EchoMeter {
 public:
  explicit EchoMeter(double hop_s) noexcept : hop_s_(hop_s) {}

  /// `mic` and `out` are the hop that `frame` begins with.
  void observe(const PaperSeparator::Energies& frame, std::span<const float> mic,
               std::span<const float> out) noexcept;
  void reset() noexcept { *this = EchoMeter(hop_s_); }
  [[nodiscard]] const Stats& stats() const noexcept { return stats_; }

 private:
  double hop_s_;
  double far_peak_ = 0;
  double predicted_share_ = 0;  ///< Of recent frames in which far played.
  double mic_energy_ = 0;
  double out_energy_ = 0;
  double all_mic_energy_ = 0;
  double all_out_energy_ = 0;
  Stats stats_;
};

}  // namespace unecho::paper
