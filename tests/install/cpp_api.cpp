// What a C++ program may rely on, although all its calls pass through the C API.
#include <pthread.h>
#include <unecho/unecho.hpp>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using namespace unecho;

void expect(bool holds, const std::string& what) {
  if (holds) return;
  std::fprintf(stderr, "FAILED: %s\n", what.c_str());
  std::exit(EXIT_FAILURE);
}

template <typename Exception>
Exception thrown_by(const auto& work) {
  try {
    work();
  } catch (const Exception& exception) {
    return exception;
  }
  expect(false, "nothing was thrown");
  std::abort();
}

/// A tenth of a second of mono silence.
std::size_t read_silence(std::int64_t first_frame, std::span<float> samples) {
  std::fill(samples.begin(), samples.end(), 0.0F);
  return std::min<std::size_t>(samples.size(), std::max<std::int64_t>(1600 - first_frame, 0));
}

void discard(std::span<const float> /*samples*/) {}

void every_option_arrives_and_zero_is_not_its_default() {
  constexpr Method kAuxIva = Method::kAuxIva;
  const std::vector<std::pair<std::string, Config>> cases{
      {"sample_rate_hz must be from", {.sample_rate_hz = 0}},
      {"far_sample_rate_hz must be from", {.far_sample_rate_hz = 0}},
      {"mic_channels must be from", {.mic_channels = 0}},
      {"far_channels must be from", {.far_channels = 0}},
      {"method must be", {.method = static_cast<Method>(-1)}},
      {"paper needs", {.paper = true}},
      {"suppression must be", {.suppression = static_cast<Suppression>(-1)}},
      {"suppression cannot",
       {.method = kAuxIva, .paper = true, .suppression = Suppression::kNormal}},
      {"delay_ms must be from", {.delay_ms = -1}},
      {"tail_ms must be from 1 to 500, not 0", {.tail_ms = 0}},
      {"frame_ms must be from", {.frame_ms = 0}},
      {"hop_ms must be from", {.hop_ms = 0}},
      {"taps must be from", {.taps = 0}},
      {"order must be from", {.method = kAuxIva, .order = 0}},
      {"forgetting must be from", {.method = kAuxIva, .forgetting = 0}},
      {"shape must be from", {.method = kAuxIva, .shape = 0}},
      {"bases must be from", {.method = Method::kIlrma, .bases = 0}},
  };
  for (const auto& refused : cases) {
    const Config& config = refused.second;
    const auto live = thrown_by<std::invalid_argument>([&] { const Canceller canceller(config); });
    const auto recorded = thrown_by<std::invalid_argument>(
        [&] { cancel_recording(config, read_silence, read_silence, discard); });
    expect(std::string(live.what()).starts_with(refused.first), live.what());
    expect(std::string(recorded.what()) == live.what(), recorded.what());
  }
}

template <typename Sample>
void buffers_that_do_not_fit_have_their_status() {
  std::vector<Sample> samples(6);
  const auto first = [&](std::size_t count) { return std::span(samples).first(count); };
  Canceller canceller({.mic_channels = 2, .far_channels = 3});
  expect(canceller.process(first(6), first(4), first(4)) == Status::kOk, "whole frames");
  expect(canceller.process(first(4), first(4), first(2)) == Status::kPartialFrame, "partial far");
  expect(canceller.process(first(3), first(3), first(3)) == Status::kPartialFrame, "partial mic");
  expect(canceller.process(first(3), first(4), first(4)) == Status::kLengthMismatch, "short far");
  expect(canceller.process(first(6), first(4), first(2)) == Status::kLengthMismatch, "short out");
  expect(canceller.play(first(2)) == Status::kPartialFrame, "partial play");
  expect(canceller.capture(first(3), first(3)) == Status::kPartialFrame, "partial capture");
  expect(canceller.capture(first(2), first(4)) == Status::kLengthMismatch, "long out");

  Canceller other = std::move(canceller);
  // NOLINTBEGIN(bugprone-use-after-move)
  expect(canceller.play(first(0)) == Status::kPartialFrame && canceller.latency_samples() == 0 &&
             !canceller.stats().delay_ms,
         "a canceller that was moved from");
  canceller.reset();
  // NOLINTEND(bugprone-use-after-move)
  canceller = std::move(other);
  expect(canceller.play(first(3)) == Status::kOk && canceller.latency_samples() > 0, "moved back");
  expect(std::string(message(Status::kOk)) == "no error", "message");
}

void the_callbacks_exceptions_pass() {
  struct Own {
    int value;
  };
  const auto throws = [](const Reader& far_end, const Reader& mic, const Writer& out) {
    return [=] { cancel_recording({}, far_end, mic, out, Mode::kOffline); };
  };
  const Reader bad_reader = [](auto...) -> std::size_t { throw Own{1}; };
  const Writer bad_writer = [](auto) { throw Own{2}; };
  const Reader too_many = [](auto, auto samples) { return samples.size() + 1; };
  expect(thrown_by<Own>(throws(bad_reader, read_silence, discard)).value == 1, "far throws");
  expect(thrown_by<Own>(throws(read_silence, bad_reader, discard)).value == 1, "mic throws");
  expect(thrown_by<Own>(throws(read_silence, read_silence, bad_writer)).value == 2, "out throws");
  thrown_by<std::invalid_argument>(throws(too_many, read_silence, discard));
  thrown_by<std::bad_function_call>(throws(read_silence, {}, discard));
}

void a_thread_may_end_in_a_callback() {
  const auto work = [](void* result) -> void* {
    cancel_recording({}, read_silence, read_silence, [result](auto) { pthread_exit(result); });
    return nullptr;
  };
  pthread_t thread{};
  void* result = nullptr;
  expect(pthread_create(&thread, nullptr, work, &result) == 0 &&
             pthread_join(thread, &result) == 0 && result == &result,
         "the thread ends in its writer");
}

}  // namespace

int main() {
  every_option_arrives_and_zero_is_not_its_default();
  buffers_that_do_not_fit_have_their_status<float>();
  buffers_that_do_not_fit_have_their_status<std::int16_t>();
  the_callbacks_exceptions_pass();
  a_thread_may_end_in_a_callback();
}
