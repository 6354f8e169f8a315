#include "delay/arrival.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace unecho {
namespace {

// The prior, as events in a second.
constexpr float kJumpsPerS = 0.02F;
constexpr float kPauseS = 0.7F;         // after which the next reply most likely has its own delay
constexpr float kSwitchesPerS = 0.06F;  // between echo and none

constexpr float kFaintestFar = 0.02F;  // the weight of hiss, whose echo is mostly lost in the noise
constexpr std::ptrdiff_t kExaminedBlocks = 12;  // the likeliest, whose phases are compared
constexpr float kSureOdds = 1000;  // for a lag, to end the search, and against it, to move away
constexpr float kHeardFit = 1.6F;  // log-odds of a step in which the echo is heard,
constexpr float kProvenFit = 5;    // and in which the filter fits it well
constexpr float kStrongerArrival = 1.5F;  // in amplitude, so that like ones do not take turns
constexpr float kMostScore = 11;
constexpr double kEstablishedS =
    0.1;  // of echo that was heard, which wears off at a quarter of that pace

float weight_of(const FarCues& far, const Cues* frame) {
  return frame != nullptr && frame->power > 0 ? std::max(far.audibility(*frame), kFaintestFar) : 0;
}

}  // namespace

Arrival::Arrival(const Grid& cues, const Grid& step, const Grid& filter, std::size_t blocks)
    : block_(static_cast<double>(cues.hop_samples)),
      lag_(static_cast<double>(cues.fft_size) / LagOdds::kPoints),
      step_s_(static_cast<float>(step.hop_s)),
      belief_(blocks),
      drift_(filter),
      order_(blocks) {}

void Arrival::follow(const Feedback::Path& path, float other_log_odds, bool playing) noexcept {
  // While this loudspeaker is silent, the other may be what the microphone hears.
  s_.fit += path.log_odds + (s_.rest_s > step_s_ ? std::max(other_log_odds, 0.0F) : 0);
  ++s_.hops;
  drift_.measure(s_.in_place > 0.5F ? path.timing : TimingEvidence{});
  const double drifted = drift_.advance();
  s_.offset += playing ? drifted : 0;
}

void Arrival::observe(const Observation& now) noexcept {
  belief_.slide(now.first_block - std::exchange(first_block_, now.first_block));
  frame_ = std::llround(static_cast<double>(now.time) / block_);
  // The lags are shifted by less than one, so that the present offset is one of them.
  const double half = DelayBelief::kLags / 2.0;
  const double block = std::round(s_.offset / block_);
  const double lag = std::min(std::round((s_.offset - block * block_) / lag_), half - 1) + half;
  const double first_lag = s_.offset - block * block_ - lag * lag_;  // behind a block's middle
  const auto index = static_cast<std::size_t>(std::llround(block) - first_block_);
  const auto present = s_.located && index < order_.size()
                           ? std::optional(index * DelayBelief::kLags + std::lround(lag))
                           : std::nullopt;
  predict(now.far, present);

  // The cheapest evidence comes first, and the rest only while the echo may be elsewhere.
  const float fit = s_.fit / std::max(s_.hops, 1.0F);
  const float expected = 1 - belief_.no_echo();
  float odds = s_.located ? std::exp(fit) : 0;
  const auto sure = [&] {  // A slip of less than a millisecond still fits the low bands.
    return odds * belief_.locked() > kSureOdds * (1 - belief_.locked()) && !s_.slipping();
  };
  const bool fits = fit > kHeardFit && sure();
  s_.score = fits ? kMostScore : 0;
  if (now.mic.power > 0 && (now.due || !(fits || now.far.quiet()))) {
    const double beyond_frame =
        static_cast<double>(now.time) - static_cast<double>(frame_) * block_;
    odds_.prepare(now.mic, (first_lag - beyond_frame) / lag_);
    odds *= present ? weigh_present(now.far, *present) : 1;
    if (fit <= 0 || !sure()) {  // The cues alone also match a held pitch some periods away.
      search(now, present);
    }
  }
  belief_.weigh_locked(odds);
  s_.evidence = std::log(odds + kTinyPower);
  s_.any_evidence = std::log(belief_.normalise() / (expected + 1e-9F) + 1e-9F);

  const auto reach = static_cast<std::size_t>(now.fixed_within / block_);
  s_.in_place = belief_.locked() + (!present    ? 0
                                    : reach > 0 ? belief_.around(index, reach)
                                                : belief_.near(*present));
  s_.heard = s_.in_place > 0.99F && (s_.evidence > kHeardFit || reach > 0);
  s_.jumped.reset();
  s_.centred = 0;
  if (const auto peak = now.movable ? likelier_lag(odds) : std::nullopt) {
    const double peak_block = std::floor((*peak + 0.5) / DelayBelief::kLags);
    s_.jumped = (peak_block + static_cast<double>(first_block_) - block) * block_ +
                (*peak - peak_block * DelayBelief::kLags - lag) * lag_;
    move(*s_.jumped);
    s_.located = s_.heard = true;
    s_.in_place = 1;
  } else if (s_.heard && reach == 0) {
    centre();
  }
  keep_time(fit, now.far_audible);
  s_.fit = s_.hops = 0;
}

void Arrival::predict(const FarCues& far, std::optional<std::size_t> present) noexcept {
  const Cues* frame = present ? far_at(far, *present / DelayBelief::kLags) : nullptr;
  const float resting = !s_.located ? 0 : frame == nullptr ? 1 : 1 - far.audibility(*frame);
  s_.rest_s = resting * (s_.rest_s + step_s_);
  s_.jumps_per_s *= 1 - step_s_ / float{kRecentS};  // A delay that has slipped will slip again.
  const float pause = s_.rest_s / (kPauseS * kPauseS + s_.rest_s * s_.rest_s);
  const float jumps_per_s = kJumpsPerS + s_.jumps_per_s + pause * pause / 4;
  // Hiss has no echo that can be heard, so nothing is known when the first word comes.
  const float rise = far.new_level() * far.new_level();
  belief_.predict({.jump = std::min(step_s_ * jumps_per_s, 0.5F),
                   .vanish = step_s_ * kSwitchesPerS,
                   .appear = step_s_ * kSwitchesPerS + rise * rise / 2},
                  present);
}

float Arrival::weigh_present(const FarCues& far, std::size_t present) noexcept {
  const Cues* frame = far_at(far, present / DelayBelief::kLags);
  const float weight = weight_of(far, frame);
  if (weight == 0) {
    return 1;
  }
  const std::size_t lag = present % DelayBelief::kLags;
  const float phases = odds_.of_lags(*frame, weight)[lag];
  s_.score = std::max(s_.score, std::min(odds_.score(), kMostScore));
  const float step = s_.in_place * weight * 0.2F;
  for (std::size_t i = 0; i < s_.profile.size(); ++i) {
    s_.profile[i] += step * (odds_.score(lag + i - s_.profile.size() / 2) - s_.profile[i]);
  }
  // A filter that has long heard the echo knows better whether a voice hides it.
  const auto trust = static_cast<float>(s_.heard_s / (s_.heard_s + kEstablishedS));
  return std::max(odds_.of_block(*frame, weight), trust) * std::max(phases, 1.0F);
}

/// Compares the onsets in all blocks, and the phases in the likeliest.
void Arrival::search(const Observation& now, std::optional<std::size_t> present) noexcept {
  // A voice matches some far-end frame for a whole vowel, which must not outweigh a known echo.
  const float chance = s_.established ? 0.7F * now.speech : 0;
  auto end = order_.begin();
  for (std::size_t block = 0; block < order_.size(); ++block) {
    const double offset = block_ * (static_cast<double>(first_block_) + static_cast<double>(block));
    const bool taken = offset >= now.taken.first && offset < now.taken.second;
    const Cues* frame = taken ? nullptr : far_at(now.far, block);
    if (const float weight = weight_of(now.far, frame); weight > 0) {
      // Half of the prior's favour for near blocks is taken back, or no far one would be examined.
      const float away = present ? static_cast<float>(std::abs(offset - s_.offset) / block_) : 0;
      const bool own = present && block == *present / DelayBelief::kLags;
      belief_.weigh_block(block, odds_.of_block(*frame, weight) * (own ? 1 : 1 - chance * weight));
      *end++ = {own ? -1e30F : -belief_.blocks()[block] * std::sqrt(1 + away), block};
    } else if (frame == nullptr) {
      belief_.weigh_block(block, 0);
    }
  }
  const auto last = order_.begin() + std::min(end - order_.begin(), kExaminedBlocks);
  std::nth_element(order_.begin(), last, end);
  for (const auto& [rank, block] : std::span(order_).first(last - order_.begin())) {
    const Cues* frame = far_at(now.far, block);
    belief_.weigh_lags(block, odds_.of_lags(*frame, weight_of(now.far, frame)));
    // Among so many lags, one always matches by chance.
    const float most = belief_.blocks()[block] > 0.02F ? kMostScore : 4;
    s_.score = std::max(s_.score, std::min(odds_.score(), most));
  }
}

std::optional<double> Arrival::likelier_lag(float odds) const noexcept {
  // A wrong move costs more than a late one, unless the estimate has failed or often does.
  const float needed = s_.slipping() ? 2 : std::clamp(kSureOdds * odds * odds, 40.0F, kSureOdds);
  if (needed * s_.in_place > 1 || belief_.no_echo() > 0.5F) {
    return std::nullopt;
  }
  // An echo without a direct sound has no clear lag. That will do for a first guess.
  const double peak = belief_.peak();
  const auto lag = static_cast<std::size_t>(std::lround(peak));
  const bool guess = !s_.established && belief_.around(lag / DelayBelief::kLags, 2) > 0.9F;
  return guess || belief_.near(lag) > 0.4F ? std::optional(peak) : std::nullopt;
}

/// Refers the offset to the strongest arrival, which also follows a drift too fast for the phase.
void Arrival::centre() noexcept {
  const auto middle = s_.profile.begin() + std::ssize(s_.profile) / 2;
  if (peak_of(s_.profile) > kStrongerArrival * std::max(*middle, 2.0F)) {
    s_.centred =
        lag_ * static_cast<double>(std::max_element(s_.profile.begin(), s_.profile.end()) - middle);
    move(s_.centred);
  } else if (s_.fit == 0 && s_.proven_s == 0 && *middle > 4) {  // No filter finds the fraction.
    s_.centred = lag_ * (middle[1] - middle[-1]) / (4 * *middle);
    s_.offset += s_.centred;
  }
  s_.proven_offset += s_.centred;  // That was no slip.
}

void Arrival::move(double samples) noexcept {
  s_.offset += samples;
  s_.profile = {};
  drift_.stepped(samples);
}

void Arrival::keep_time(float fit, bool far_audible) noexcept {
  const bool proven = fit > kProvenFit && !s_.jumped;
  if (proven) {
    const double moved = s_.offset - std::exchange(s_.proven_offset, s_.offset);
    s_.jumps_per_s += std::abs(moved) > lag_ && s_.ever_established ? 1 / kRecentS : 0;
    s_.proven_s += step_s_;
  }
  const double played_s = far_audible ? step_s_ : 0;
  s_.heard_s = std::clamp(s_.heard_s + (s_.heard ? step_s_ : -played_s / 4), 0.0, kRecentS);
  s_.established = s_.heard_s > kEstablishedS;
  s_.ever_established = s_.ever_established || s_.established;
  s_.unheard_s = s_.heard ? 0 : s_.unheard_s + played_s;
  s_.lost_s = s_.heard ? std::min(s_.lost_s, kRecentS) * 0.85 : std::max(s_.lost_s, s_.unheard_s);
  s_.since_heard_s = s_.heard ? 0 : s_.since_heard_s + step_s_;
  s_.unproven_s = proven || !s_.established ? 0 : s_.unproven_s + played_s;
}

BandValues Arrival::likely_far(const FarCues& far) const noexcept {
  return vectorised([&] {
    const float echo = sum_of(belief_.blocks()) + belief_.locked() + kTinyPower;
    BandValues sum{};
    const auto add = [&](std::size_t block, float probability) {
      if (const Cues* frame = probability > 1e-4F * echo ? far_at(far, block) : nullptr) {
        std::transform(sum.begin(), sum.end(), frame->bands.begin(), sum.begin(),
                       [share = probability / echo](float a, float b) { return a + share * b; });
      }
    };
    add(std::llround(s_.offset / block_) - first_block_, belief_.locked());
    for (std::size_t block = 0; block < order_.size() && belief_.locked() < (1 - 1e-4F) * echo;
         ++block) {
      add(block, belief_.blocks()[block]);
    }
    return sum;
  });
}

void Arrival::expect(double offset) noexcept {
  s_.offset = s_.proven_offset = offset;
  s_.located = true;
  s_.in_place = 1;
  s_.unheard_s = 0;
  belief_.reset(1);
}

void Arrival::shift(double samples) noexcept {
  s_.offset += samples;
  s_.proven_offset += samples;
  belief_.reset(s_.located ? std::max(s_.in_place, 0.5F) : 0);
}

void Arrival::reset() noexcept {
  belief_.reset(0);
  drift_.reset();
  s_ = {};
}

}  // namespace unecho
