#include "delay/arrival.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/vectorised.hpp"

namespace unecho {
namespace {

// The prior, as events in a second.
constexpr float kJumpsPerS = 0.02F;
constexpr float kPauseS = 0.7F;         // after which the next reply most likely has its own delay
constexpr float kSwitchesPerS = 0.06F;  // between echo and none
constexpr float kJumpMemoryS = 3;       // a delay that has slipped will slip again

constexpr float kFaintestFar = 0.02F;  // the weight of hiss, whose echo is mostly lost in the noise
constexpr std::ptrdiff_t kExaminedBlocks = 12;  // the likeliest, whose phases are compared
constexpr float kDecisiveFit = 7.5F;            // log-odds against which no other lag could gain
constexpr float kMoveOdds = 300;  // a wrong move costs more than a late one, while the taps fit
constexpr float kHeardOdds = 5;

constexpr double kEstablishedS = 0.1;  // of echo that was heard,
constexpr double kMostHeardS = 2;      // which wears off at a quarter of that pace

}  // namespace

Arrival::Arrival(const Grid& cues, const Grid& step, const Grid& filter, std::size_t blocks,
                 float diffuse_share)
    : block_(static_cast<double>(cues.hop_samples)),
      step_s_(static_cast<float>(step.hop_s)),
      belief_(blocks, diffuse_share),
      odds_(cues),
      drift_(filter),
      block_odds_(blocks),
      weights_(blocks),
      order_(blocks) {}

bool Arrival::established() const noexcept { return heard_s_ > kEstablishedS; }

float Arrival::trust() const noexcept {
  return static_cast<float>(heard_s_ / (heard_s_ + kEstablishedS));
}

void Arrival::follow(const Feedback::Path& path, float other_log_odds, bool playing) noexcept {
  // While this loudspeaker is silent, the other may be what the microphone hears.
  fit_ += path.log_odds + (rest_s_ > step_s_ ? std::max(other_log_odds, 0.0F) : 0);
  ++hops_;
  drift_.measure(in_place_ > 0.5F ? path.timing : TimingEvidence{});
  const double drifted = drift_.advance();
  offset_ += playing ? drifted : 0;
}

const FarCues::Frame* Arrival::far_at(const Observation& now, std::size_t block) const noexcept {
  return now.far.find(std::llround(static_cast<double>(now.time) / block_) - first_block_ -
                      static_cast<std::int64_t>(block));
}

Arrival::Verdict Arrival::observe(const Observation& now) noexcept {
  if (now.first_block != first_block_) {
    belief_.slide(now.first_block - first_block_);
    first_block_ = now.first_block;
  }
  // The lags are shifted by less than one, so that the present offset is one of them.
  const double in_window = offset_ - static_cast<double>(first_block_) * block_;
  const double block = std::round(in_window / block_);
  const double in_block = in_window - block * block_;
  const double half = DelayBelief::kLags / 2.0;
  const double lag = std::min(std::round(in_block / odds_.lag_samples()), half - 1);
  const double shift = in_block - lag * odds_.lag_samples();
  const bool inside = block >= 0 && block < static_cast<double>(belief_.blocks());
  const DelayBelief::Place place{inside ? static_cast<std::size_t>(block) : 0,
                                 static_cast<std::size_t>(lag + half)};
  const DelayBelief::Place* present = inside ? &place : nullptr;
  const double beyond_frame = std::remainder(static_cast<double>(now.time), block_);

  predict(now, present);
  const float fit = std::exchange(fit_, 0) / std::max(std::exchange(hops_, 0), 1.0F);
  const float odds = weigh(now, present, shift - beyond_frame, fit);
  const auto fixed_blocks = static_cast<std::size_t>(now.fixed_within / block_);
  const float near = !inside || !located_ ? 0
                     : fixed_blocks > 0   ? belief_.around(place.block, fixed_blocks)
                                          : belief_.near(place);
  in_place_ = belief_.locked() + near;

  evidence_ = std::log(odds + kTinyPower);
  Verdict verdict{.heard = in_place_ > 0.99F && (odds > kHeardOdds || fixed_blocks > 0)};
  if (const auto better = now.movable ? likelier_place(present, verdict) : std::nullopt) {
    verdict.jumped = *better + shift - in_window;
    verdict.taps_fit = fit > kDecisiveFit / 2;
    offset_ += *verdict.jumped;
    drift_.stepped(*verdict.jumped);
    located_ = verdict.heard = true;
  } else if (const auto* far = far_at(now, place.block);
             verdict.heard && located_ && far != nullptr && now.mic.power > 0) {
    // The spectrum is learnt faster while the filter does not fit, and fastest at first.
    const float step = 0.03F + 0.2F * near + 0.4F * (1 - trust());
    odds_.learn(now.mic, *far, in_block - beyond_frame, step * now.far.audibility(*far));
    verdict.centred = fixed_blocks > 0 ? 0 : odds_.centre();
    offset_ += verdict.centred;
    // The known spectrum follows a drift that is too fast for the phase.
    if (verdict.centred != 0) {
      drift_.stepped(verdict.centred);
    }
  }
  if (!verdict.jumped && fit > kDecisiveFit) {
    jumps_ += std::abs(offset_ - std::exchange(proven_offset_, offset_)) > odds_.lag_samples() &&
                      ever_established_
                  ? 1
                  : 0;
  }
  const double played_s = now.far_audible ? step_s_ : 0;
  heard_s_ = std::clamp(heard_s_ + (verdict.heard ? step_s_ : -played_s / 4), 0.0, kMostHeardS);
  unheard_s_ = verdict.heard ? 0 : unheard_s_ + played_s;
  unproven_s_ = fit > kDecisiveFit / 2 || !established() ? 0 : unproven_s_ + played_s;
  proven_s_ += fit > 0.8F * kDecisiveFit ? step_s_ : 0;
  ever_established_ = ever_established_ || established();
  return verdict;
}

void Arrival::predict(const Observation& now, const DelayBelief::Place* present) noexcept {
  const FarCues::Frame* far = present != nullptr ? far_at(now, present->block) : nullptr;
  const float resting = !located_ ? 0 : far == nullptr ? 1 : 1 - now.far.audibility(*far);
  rest_s_ = resting * (rest_s_ + step_s_);
  jumps_ *= 1 - step_s_ / kJumpMemoryS;
  const float pause = rest_s_ / (kPauseS * kPauseS + rest_s_ * rest_s_);
  const float jumps_per_s = kJumpsPerS + jumps_ / kJumpMemoryS + pause * pause / 4;
  // Hiss has no echo that can be heard, so nothing is known when the first word comes.
  const float first_word = now.new_level * now.new_level * now.new_level * now.new_level / 2;
  belief_.predict({.jump = std::min(step_s_ * jumps_per_s, 0.5F),
                   .vanish = step_s_ * kSwitchesPerS,
                   .appear = step_s_ * kSwitchesPerS + first_word},
                  located_ ? present : nullptr);
}

float Arrival::weigh(const Observation& now, const DelayBelief::Place* present, double late,
                     float fit) noexcept {
  // The taps also fit an echo that lies well after the offset, but the known spectrum does not.
  fit = odds_.coherence() < 0.1F ? std::min(fit, kDecisiveFit - 1) : fit;
  const float expected = 1 - belief_.no_echo();
  float odds = present != nullptr ? std::exp(fit) : 0;
  score_ = fit > kDecisiveFit ? 11 : 0;
  if (now.mic.power > 0 && fit < kDecisiveFit) {
    odds_.prepare(now.mic, late, established() ? 0.85F * (1 - belief_.no_echo()) : 0);
    weigh_onsets(now);
    const bool tested = present != nullptr && located_ && far_at(now, present->block) != nullptr;
    // A filter that has long heard the echo knows better whether a voice hides it.
    odds *= tested ? std::max(block_odds_[present->block], trust()) : 1;
    odds *= weigh_phases(now, tested ? present : nullptr);
  }
  belief_.weigh_locked(odds);
  any_evidence_ = std::log(belief_.normalise() / (expected + 1e-9F) + 1e-9F);
  return odds;
}

void Arrival::weigh_onsets(const Observation& now) noexcept {
  vectorised([&] {
    for (std::size_t block = 0; block < belief_.blocks(); ++block) {
      const double offset =
          block_ * (static_cast<double>(first_block_) + static_cast<double>(block));
      const bool taken = offset >= now.taken.from && offset < now.taken.to;
      const FarCues::Frame* far = taken ? nullptr : far_at(now, block);
      const float weight = weights_[block] =
          far != nullptr && far->power > 0 ? std::max(now.far.audibility(*far), kFaintestFar) : 0;
      block_odds_[block] = weight > 0 ? 1 + weight * (odds_.of_block(now.mic, *far) - 1)
                                      : static_cast<float>(far != nullptr);
    }
  });
  belief_.weigh_blocks(block_odds_);
}

float Arrival::weigh_phases(const Observation& now, const DelayBelief::Place* present) noexcept {
  const auto is_present = [present](std::size_t block) {
    return present != nullptr && block == present->block;
  };
  auto end = order_.begin();
  for (std::size_t block = 0; block < belief_.blocks(); ++block) {
    *end = {is_present(block) ? -1e30F : -belief_.direct_in(block), block};
    end += weights_[block] > 0 ? 1 : 0;
  }
  const auto last = order_.begin() + std::min(end - order_.begin(), kExaminedBlocks);
  std::nth_element(order_.begin(), last, end);
  float present_odds = 1;
  for (const auto& [rank, block] : std::span(order_.begin(), last)) {
    DelayBelief::Lags lags = odds_.of_lags(*far_at(now, block));
    std::transform(lags.begin(), lags.end(), lags.begin(),
                   [weight = weights_[block]](float x) { return 1 + weight * (x - 1); });
    belief_.weigh_lags(block, lags);
    score_ = std::max(
        score_, std::min(odds_.score(),
                         belief_.direct_in(block) > 0.02F || is_present(block) ? 11.0F : 4.0F));
    present_odds = is_present(block) ? std::max(lags[present->lag], 1.0F) : present_odds;
  }
  return present_odds;
}

std::optional<double> Arrival::likelier_place(const DelayBelief::Place* present,
                                              Verdict& verdict) noexcept {
  if (kMoveOdds * std::exp(std::clamp(evidence_, -3.0F, 0.0F)) * in_place_ > 1 ||
      belief_.no_echo() > 0.5F) {
    return std::nullopt;
  }
  std::size_t block = 0;
  for (std::size_t other = 1; other < belief_.blocks(); ++other) {
    block = belief_.in(other) > belief_.in(block) ? other : block;
  }
  std::ptrdiff_t lag = 0;
  for (std::ptrdiff_t other = 1; other < std::ptrdiff_t{DelayBelief::kLags}; ++other) {
    lag = belief_.direct_at(block, other) > belief_.direct_at(block, lag) ? other : lag;
  }
  const auto at = [&](std::ptrdiff_t step) { return belief_.direct_at(block, lag + step); };
  verdict.diffuse = at(-1) + at(0) + at(1) < 0.4F;
  const bool same_block = present != nullptr && located_ &&
                          block + DelayBelief::kDiffuseBlocks >= present->block &&
                          block <= present->block + DelayBelief::kDiffuseBlocks;
  if (verdict.diffuse && (belief_.around(block, 2) < 0.9F || same_block)) {
    return std::nullopt;
  }
  double lags = 0;
  if (!verdict.diffuse) {  // The vertex of a parabola through the logarithms.
    const double before = std::log(at(0) / (at(-1) + 1e-30));
    const double after = std::log(at(0) / (at(1) + 1e-30));
    lags = static_cast<double>(lag) - DelayBelief::kLags / 2.0 +
           std::clamp((before - after) / (2 * (before + after) + 1e-9), -0.5, 0.5);
  }
  in_place_ = 1;
  return static_cast<double>(block) * block_ + lags * odds_.lag_samples();
}

BandValues Arrival::likely_far(const Observation& now) const noexcept {
  return vectorised([&] {
    const auto present = std::llround(offset_ / block_) - first_block_;
    const float echo = belief_.around(0, belief_.blocks()) + belief_.locked() + kTinyPower;
    BandValues sum{};
    for (std::size_t block = 0; block < belief_.blocks(); ++block) {
      const float share =
          (belief_.in(block) + (std::cmp_equal(block, present) ? belief_.locked() : 0)) / echo;
      if (const FarCues::Frame* far = share > 1e-4F ? far_at(now, block) : nullptr) {
        std::transform(sum.begin(), sum.end(), far->bands.begin(), sum.begin(),
                       [share](float total, float power) { return total + share * power; });
      }
    }
    return sum;
  });
}

void Arrival::expect(double offset) noexcept {
  offset_ = proven_offset_ = offset;
  located_ = true;
  in_place_ = 1;
  unheard_s_ = 0;
  belief_.reset(in_place_);
}

void Arrival::shift(double samples) noexcept {
  offset_ += samples;
  proven_offset_ += samples;
  belief_.reset(located_ ? std::max(in_place_, 0.5F) : 0);
}

void Arrival::reset() noexcept {
  belief_.reset(0);
  odds_.reset();
  drift_.reset();
  located_ = ever_established_ = false;
  offset_ = proven_offset_ = heard_s_ = unheard_s_ = unproven_s_ = proven_s_ = 0;
  in_place_ = evidence_ = any_evidence_ = score_ = fit_ = hops_ = rest_s_ = jumps_ = 0;
}

}  // namespace unecho
