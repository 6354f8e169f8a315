#include "align/aligner.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>

#include "dsp/downmix.hpp"

namespace unecho {
namespace {

constexpr double kSearchS = 1.12;       // a second of delay, and room for drift
constexpr double kKnownSearchS = 0.13;  // around a known delay, to tell whether echo is present
constexpr double kMarginS = 0.02;       // frames smear an arrival over the taps before it
constexpr double kMostLeadS = 0.056;    // of the strongest arrival, which must lie in dense taps
constexpr double kJumpS = 0.005;        // less than a dropped buffer, and more than most moves

std::size_t to_samples(double seconds, const Grid& grid) {
  return static_cast<std::size_t>(seconds * grid.sample_rate_hz);
}

}  // namespace

Aligner::Aligner(const Grid& grid, std::size_t channels, std::size_t taps,
                 std::optional<int> known_delay_samples)
    : grid_(grid),
      known_delay_samples_(known_delay_samples),
      search_from_samples_(static_cast<std::size_t>(std::max(
          0.0, known_delay_samples.value_or(0) - kKnownSearchS / 2 * grid.sample_rate_hz))),
      max_lag_samples_(static_cast<double>(search_from_samples_ + to_samples(kSearchS, grid))),
      margin_samples_(std::min(kMarginS, static_cast<double>(taps - 1) * grid.hop_s / 4) *
                      grid.sample_rate_hz),
      most_lead_samples_(std::min(kMostLeadS, static_cast<double>(taps - 1) * grid.hop_s / 2) *
                         grid.sample_rate_hz),
      limiter_(grid),
      lines_(channels,
             DelayLine(static_cast<std::size_t>(max_lag_samples_) + (taps + 1) * grid.hop_samples,
                       grid.frame_samples, grid.hop_samples)),
      estimator_(grid.sample_rate_hz,
                 to_samples(known_delay_samples ? kKnownSearchS : kSearchS, grid)),
      limited_(channels * grid.hop_samples),
      mix_(grid.hop_samples),
      shift_(grid.bins),
      frames_(channels) {
  reset();
}

void Aligner::append(std::span<const float> far) noexcept {
  limiter_.process(far, limited_);
  for (std::size_t channel = 0; channel < lines_.size(); ++channel) {
    lines_[channel].push(
        std::span(limited_).subspan(channel * grid_.hop_samples, grid_.hop_samples));
  }
}

std::optional<Realignment> Aligner::push(std::span<const float> far, std::span<const float> mic,
                                         bool cancelling) noexcept {
  append(far);
  clear(mix_);
  for (const DelayLine& line : lines_) {
    mix_in(line.frame(search_from_samples_).last(grid_.hop_samples), mix_);
  }
  estimator_.observe(mix_, mic, cancelling);
  if (owed_samples_ > 0) {
    return give_up_taps();
  }
  const std::optional<Arrival>& arrival = estimator_.arrival();
  return arrival && !known_delay_samples_ ? place(*arrival, cancelling) : std::nullopt;
}

std::optional<Realignment> Aligner::place(const Arrival& arrival, bool cancelling) noexcept {
  if (!direct_samples_) {
    return Realignment{.hops = move_window(arrival), .jumped = false};
  }
  const double direct = arrival.strongest - lag_samples_;
  const double moved = direct - *direct_samples_;
  if (!cancelling && std::abs(moved) > kJumpS * grid_.sample_rate_hz) {
    lag_samples_ += moved;
    return Realignment{.hops = move_window(arrival), .jumped = true};
  }
  const auto hop = static_cast<double>(grid_.hop_samples);
  if (direct < -hop || direct > 3 * most_lead_samples_ + hop) {
    return std::nullopt;  // an echo outside the taps could not be cancelled, so this is none
  }
  const double first = std::max(arrival.earliest, arrival.strongest - most_lead_samples_);
  const bool early = first < lag_samples_ + margin_samples_ / 4 && lag_samples_ >= hop &&
                     direct + hop < most_lead_samples_;
  const bool late = direct > most_lead_samples_ + hop;
  if (early || late) {
    return Realignment{.hops = move_window(arrival), .jumped = false};
  }
  if (cancelling) {
    direct_samples_ = direct;
  }
  return std::nullopt;
}

int Aligner::move_window(const Arrival& arrival) noexcept {
  const auto hop = static_cast<double>(grid_.hop_samples);
  const double wanted =
      std::max(arrival.earliest - margin_samples_, arrival.strongest - most_lead_samples_);
  const double hops =
      std::max(std::round((wanted - lag_samples_) / hop), std::ceil((-0.5 - lag_samples_) / hop));
  set_lag(lag_samples_ + hops * hop);
  direct_samples_ = arrival.strongest - lag_samples_;
  return static_cast<int>(hops);
}

std::optional<Realignment> Aligner::give_up_taps() noexcept {
  const auto hop = static_cast<double>(grid_.hop_samples);
  const double owed = std::exchange(owed_samples_, 0);
  const double hops = std::ceil(owed / hop);
  if (direct_samples_.value_or(0) < (hops + 1) * hop) {
    return std::nullopt;
  }
  set_lag(lag_samples_ - owed + hops * hop);
  *direct_samples_ -= hops * hop;
  return Realignment{.hops = static_cast<int>(hops), .jumped = false};
}

void Aligner::set_lag(double samples) noexcept {
  owed_samples_ += std::max(0.0, -0.499 - samples);
  lag_samples_ = std::clamp(samples, -0.499, max_lag_samples_);
  // The fraction of a sample is a phase ramp. Each vector of it is the one before, turned.
  const double fraction = lag_samples_ - std::round(lag_samples_);
  const auto turn =
      std::polar(1.0, -2 * std::numbers::pi * fraction / static_cast<double>(grid_.fft_size));
  double re = 1;
  double im = 0;
  for (std::size_t bin = 0; bin < kLanes; ++bin) {
    shift_.re[bin] = static_cast<float>(re);
    shift_.im[bin] = static_cast<float>(im);
    const double next_re = re * turn.real() - im * turn.imag();
    im = re * turn.imag() + im * turn.real();
    re = next_re;
  }
  const auto cosine = static_cast<float>(re);
  const auto sine = static_cast<float>(im);
  float* __restrict shift_re = shift_.re.data();
  float* __restrict shift_im = shift_.im.data();
  for (std::size_t bin = 0; bin + kLanes < shift_.re.size(); ++bin) {
    shift_re[bin + kLanes] = shift_re[bin] * cosine - shift_im[bin] * sine;
    shift_im[bin + kLanes] = shift_re[bin] * sine + shift_im[bin] * cosine;
  }
}

FarFrame Aligner::frame(std::size_t hops_ago) noexcept {
  const auto whole = static_cast<std::size_t>(std::lround(lag_samples_));
  for (std::size_t channel = 0; channel < lines_.size(); ++channel) {
    frames_[channel] = lines_[channel].frame(whole + hops_ago * grid_.hop_samples);
  }
  return {frames_, &shift_};
}

void Aligner::nudge(double samples) noexcept {
  const double before = lag_samples_;
  set_lag(before + samples);
  drifted_samples_ += lag_samples_ - before;
}

void Aligner::far_moved(int samples) noexcept {
  set_lag(lag_samples_ + samples);
  std::optional<Arrival> arrival = estimator_.arrival();
  if (arrival) {
    arrival->strongest += samples;
    arrival->earliest += samples;
  }
  estimator_.reset(arrival);
}

void Aligner::push_far(std::span<const float> far) noexcept {
  append(far);
  far_moved(static_cast<int>(grid_.hop_samples));
}

std::optional<double> Aligner::delay_samples() const noexcept {
  if (!direct_samples_) {
    return std::nullopt;
  }
  return std::max(0.0, lag_samples_ + *direct_samples_);
}

std::optional<std::size_t> Aligner::direct_tap() const noexcept {
  if (!direct_samples_) {
    return std::nullopt;
  }
  const double hops = std::max(0.0, *direct_samples_) / static_cast<double>(grid_.hop_samples);
  return static_cast<std::size_t>(std::lround(hops));
}

void Aligner::rewind() noexcept {
  for (DelayLine& line : lines_) {
    line.reset();
  }
  const double drifted = std::exchange(drifted_samples_, 0);
  const double lag = lag_samples_ - drifted;
  far_moved(-static_cast<int>(std::lround(drifted)));
  set_lag(lag);
}

void Aligner::reset() noexcept {
  rewind();
  limiter_.reset();
  estimator_.reset();
  direct_samples_.reset();
  owed_samples_ = 0;
  set_lag(0);
  if (known_delay_samples_) {
    const auto delay = static_cast<double>(*known_delay_samples_);
    static_cast<void>(move_window({delay, delay}));
  }
}

}  // namespace unecho
