#include "support/random_call.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace unecho::testing {
namespace {

class Draw {
 public:
  Draw(unsigned seed, int rate_hz) : random_(seed), rate_hz_(rate_hz) {}

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / std::mt19937::max();
  }
  float gain(double low_db, double high_db) {
    return static_cast<float>(std::pow(10, between(low_db, high_db) / 20));
  }
  unsigned seed() { return static_cast<unsigned>(random_()); }

  /// Adds `sound` to `track` between two times, with soft edges.
  void add(const Signal& sound, double from_s, double to_s, float gain, Signal& track) const {
    for (std::size_t i = 0; i < track.size(); ++i) {
      const double now_s = static_cast<double>(i) / rate_hz_;
      const double fade = std::clamp(100 * std::min(now_s - from_s, to_s - now_s), 0.0, 1.0);
      track[i] += gain * static_cast<float>(fade) * sound[i];
    }
  }

  /// A ringback tone is held, and a chime is struck five times in two seconds.
  Signal tones(bool struck, std::size_t samples) {
    const double low_hz = between(400, struck ? 900 : 440);
    const double high_hz = low_hz * between(1.05, struck ? 1.6 : 1.15);
    Signal sound(samples);
    for (std::size_t i = 0; i < samples; ++i) {
      const double now_s = static_cast<double>(i) / rate_hz_;
      const double turns = 2 * std::numbers::pi * now_s;
      sound[i] =
          kCallLevel * static_cast<float>((std::sin(low_hz * turns) + std::sin(high_hz * turns)) *
                                          (struck ? std::exp(-6 * std::fmod(now_s, 0.4)) : 1));
    }
    return sound;
  }

  Signal response(bool live) {
    Signal response = room(live ? between(0.5, 0.8) : between(0.15, 0.5), rate_hz_, seed());
    response[0] *= live ? gain(-16, -9) : gain(-5, 5);
    return response;
  }

 private:
  std::mt19937 random_;
  int rate_hz_;
};

}  // namespace

RandomCall random_call(Trouble trouble, unsigned seed, int sample_rate_hz) {
  constexpr double kEndS = RandomCall::kSeconds;
  Draw draw(1000 * static_cast<unsigned>(trouble) + seed, sample_rate_hz);
  const Signal remote = speech(kEndS, sample_rate_hz, draw.seed());
  const Signal user = speech(kEndS, sample_rate_hz, draw.seed());
  const Signal silence(remote.size());
  RandomCall call{{sample_rate_hz, silence, {}, silence, silence}};

  const float far_gain = draw.gain(-6, 6);
  draw.add(remote, RandomCall::kFirstReplyS, 4, far_gain, call.far);
  draw.add(remote, 6, kEndS, far_gain, call.far);
  if (trouble == Trouble::kRingback || trouble == Trouble::kChime) {
    draw.add(draw.tones(trouble == Trouble::kChime, remote.size()), 0.4, 1.2, 1, call.far);
  }
  const float near_gain = draw.gain(-9, 6);
  call.near = noise(remote.size(), kCallLevel * draw.gain(-50, -35), draw.seed());
  draw.add(user, 4.7, 5.7, near_gain, call.near);
  draw.add(user, RandomCall::kInterruptionS, kEndS, near_gain, call.near);

  const Signal played = distort(call.far, seed % 4 == 0 ? Distortion::kHard : Distortion::kSoft);
  const double drift_ppm = seed % 3 == 0 ? draw.between(-100, 100) : 0;
  const auto heard = [&](const Signal& response, double delay_ms) {
    return delayed(convolve(played, response), std::round(delay_ms * sample_rate_hz / 1000),
                   drift_ppm);
  };
  Signal response = draw.response(trouble == Trouble::kLiveRoom);
  call.change_s = trouble == Trouble::kLateReply || seed % 2 == 0 ? 5.5 : 7;
  call.delay_ms = call.later_delay_ms = draw.between(10, 400);
  const Signal echo = heard(response, call.delay_ms);
  if (trouble == Trouble::kOtherMicrophone || trouble == Trouble::kLateReply) {
    const bool other = trouble == Trouble::kOtherMicrophone;
    call.later_delay_ms = other ? draw.between(10, 400) : call.delay_ms + draw.between(10, 150);
    draw.add(echo, 0, call.change_s, 1, call.echo);
    draw.add(heard(other ? draw.response(false) : response, call.later_delay_ms), call.change_s,
             kEndS, 1, call.echo);
  } else if (trouble != Trouble::kHeadphones) {
    draw.add(echo, trouble == Trouble::kUnplugged ? call.change_s : 0, kEndS, 1, call.echo);
  }
  if (trouble == Trouble::kSecondDevice) {
    response = draw.response(false);
    const Signal second = heard(response, call.second_delay_ms.emplace(draw.between(10, 400)));
    draw.add(second, 0, kEndS, draw.gain(-12, -4), call.echo);
  }
  call.mic = call.near;
  draw.add(call.echo, -1, kEndS + 1, 1, call.mic);
  return call;
}

}  // namespace unecho::testing
