#include "suppress/talker.hpp"

#include <algorithm>

namespace unecho {
namespace {

constexpr float kVoiced = 0.5F;
constexpr float kVowelS = 0.06F;  // a knock may ring with a pitch, but not for this long
// Whispers and drums have no pitch, but fill this much of the time.
constexpr float kBusyShare = 0.5F;
constexpr double kBusyS = 1.5;
constexpr float kPresentS = 1.5F;      // longer than speech goes without a clear vowel
constexpr float kRenewAfterS = 0.25F;  // until then, the pitch need not be measured

}  // namespace

Talker::Talker(const Grid& grid, const Floats& window)
    : voicing_(grid, window),
      hop_s_(static_cast<float>(grid.hop_s)),
      busy_step_(grid.step(kBusyS)) {}

void Talker::observe(bool heard, const Spectrum& error, const BandValues& gain) noexcept {
  State& s = state_;
  s.busy += busy_step_ * ((heard ? 1.0F : 0.0F) - s.busy);
  s.present_for_s = std::max(0.0F, s.present_for_s - hop_s_);
  s.voiced_s -= busy_step_ * s.voiced_s;
  if (!heard || s.present_for_s > kPresentS - kRenewAfterS) {
    voicing_.reset();
    return;
  }
  s.voiced_s += voicing_.measure(error, gain) > kVoiced ? hop_s_ : 0;
  if (s.voiced_s > kVowelS || s.busy > kBusyShare) {
    s.present_for_s = kPresentS;
  }
}

void Talker::reset() noexcept {
  voicing_.reset();
  state_ = {};
}

}  // namespace unecho
