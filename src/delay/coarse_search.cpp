#include "delay/coarse_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace unecho {
namespace {

constexpr float kPrintBandHz = 48;  // close enough to follow the harmonics of a voice

/// The buffer is worked through in this time, unless that would be too much for one hop.
constexpr double kReadInS = 0.8;
constexpr std::size_t kFastestPace = 32;
constexpr std::int64_t kVotesPerLook = 6;

/// Agreement by chance between two prints: half of 64 bits, with a standard deviation of 4.
constexpr int kChanceBits = 32;
constexpr float kChanceDeviationBits = 4;
/// Neighbouring bits are not independent, so unrelated speech scores up to about 10. The echo of
/// real devices in double talk scores 12 to 35 with a memory of one second.
constexpr float kEchoScore = 11;
/// A sound that repeats matches at several offsets, within this factor of the best. The delays that
/// a device can have are likeliest.
constexpr float kClearLead = 1.5F;
constexpr double kLikelyDelayS = 1;

}  // namespace

std::uint64_t Fingerprinter::operator()(std::span<const float> powers) noexcept {
  Powers now{};
  for (std::size_t band = 0; band < now.size() && !powers.empty(); ++band) {
    const float at = kPrintBandHz / bin_hz_ * static_cast<float>(static_cast<int>(band));
    const auto bin = static_cast<int>(at);
    now[band] = powers[bin] + (at - static_cast<float>(bin)) * (powers[bin + 1] - powers[bin]);
  }
  Powers& before = earlier_[prints_++ % kPrintGap];
  std::uint64_t print = 0;
  for (std::size_t band = 0; band < kBits && !powers.empty(); ++band) {
    const bool gained = now[band] * before[band + kBandGap] > before[band] * now[band + kBandGap];
    print = print << 1 | (gained ? 1 : 0);
  }
  before = now;
  return print;
}

CoarseSearch::CoarseSearch(const Grid& grid, double behind_s, double ahead_s, double memory_s)
    : behind_(std::llround(behind_s / grid.hop_s)),
      likely_(std::llround(kLikelyDelayS / grid.hop_s)),
      pace_(std::min(static_cast<std::size_t>((behind_s + ahead_s) / kReadInS), kFastestPace)),
      decay_(1 - grid.step(memory_s)),
      far_printer_(grid.bin_hz),
      mic_printer_(grid.bin_hz),
      prints_(std::bit_ceil(grid.hops_in(behind_s + ahead_s) + 2)),
      votes_(prints_.size()) {}

std::size_t CoarseSearch::slot(std::int64_t index) const noexcept {
  return static_cast<std::size_t>(index) & (prints_.size() - 1);
}

void CoarseSearch::read_on(const RenderBuffer& buffer, WhiteFrames& frames,
                           std::size_t samples) noexcept {
  const std::int64_t step = frames.step();
  if (!running_ || buffer.revised_from() < (end_ - 1) * step) {
    far_printer_.reset();
    mic_printer_.reset();
    std::fill(votes_.begin(), votes_.end(), 0.0F);
    running_ = true;
    first_ = end_ = buffer.head() / step - behind_;
  }
  for (std::size_t done = 0; done < pace_ * samples && end_ * step <= buffer.end();
       done += frames.grid().hop_samples, ++end_) {
    prints_[slot(end_)] = far_printer_(frames.far_powers(buffer, end_));
  }
  first_ = std::max({first_, end_ - std::ssize(prints_), buffer.head() / step - behind_});
}

std::optional<double> CoarseSearch::observe(const RenderBuffer& buffer,
                                            WhiteFrames& frames) noexcept {
  const std::int64_t now = frames.now();
  const std::uint64_t mic = mic_printer_(frames.mic_powers());
  const float weight = std::sqrt(1 - decay_ * decay_) / kChanceDeviationBits;
  for (float& votes : votes_) {
    votes *= decay_;
  }
  for (std::int64_t frame = first_; frame < end_ && mic != 0; ++frame) {
    if (const std::uint64_t far = prints_[slot(frame)]; far != 0) {
      votes_[slot(now - frame)] +=
          weight * static_cast<float>(kChanceBits - std::popcount(mic ^ far));
    }
  }
  if (now % kVotesPerLook != 0) {
    return std::nullopt;
  }
  const std::int64_t head = (buffer.time() - buffer.head()) / frames.step();
  const Match anywhere = best(now - end_ + 1, now - first_);
  const Match likely = best(std::max(head, now - end_ + 1), std::min(head + likely_, now - first_));
  const Match match = anywhere.score > kClearLead * likely.score ? anywhere : likely;
  return match.score < kEchoScore ? std::nullopt
                                  : std::optional(static_cast<double>(match.lag * frames.step()));
}

CoarseSearch::Match CoarseSearch::best(std::int64_t shortest, std::int64_t longest) const noexcept {
  Match match;
  for (std::int64_t lag = shortest; lag <= longest; ++lag) {
    if (votes_[slot(lag)] > match.score) {
      match = {lag, votes_[slot(lag)]};
    }
  }
  return match;
}

}  // namespace unecho
