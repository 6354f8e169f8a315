// The C++ functions that release 0.1 exported, for the programs that were compiled with its
// headers. They keep its layouts, and pass each call on to today's API. No new option or statistic
// goes here.
#include "0.1/include/unecho/unecho.hpp"

// Today's header declares the same names, so here it gets a namespace of its own.
#define unecho unecho_today
#include "unecho/unecho.hpp"
#undef unecho

namespace unecho {
namespace {

namespace today = unecho_today;

today::Config to_today(const Config& config) {
  return {
      .sample_rate_hz = config.sample_rate_hz,
      .far_sample_rate_hz = config.far_sample_rate_hz,
      .mic_channels = config.mic_channels,
      .far_channels = config.far_channels,
      .method = static_cast<today::Method>(config.method),
      .paper = config.paper,
      .suppression = config.suppression
                         ? std::optional(static_cast<today::Suppression>(*config.suppression))
                         : std::nullopt,
      .delay_ms = config.delay_ms,
      .tail_ms = config.tail_ms,
      .frame_ms = config.frame_ms,
      .hop_ms = config.hop_ms,
      .taps = config.taps,
      .order = config.order,
      .forgetting = config.forgetting,
      .shape = config.shape,
      .bases = config.bases,
  };
}

Stats from_today(const today::Stats& stats) {
  return {
      .delay_ms = stats.delay_ms,
      .drift_ppm = stats.drift_ppm,
      .echo_reduction_db = stats.echo_reduction_db,
      .echo_present = stats.echo_present,
      .echo_found = stats.echo_found,
      .non_finite_samples = stats.non_finite_samples,
      .overruns = stats.overruns,
      .underruns = stats.underruns,
  };
}

Status from_today(today::Status status) { return static_cast<Status>(status); }

/// No buffer fits a canceller that was moved from.
constexpr Status kMovedFrom = Status::kPartialFrame;

}  // namespace

const char* version() noexcept { return today::version(); }

const char* message(Status status) noexcept {
  return today::message(static_cast<today::Status>(status));
}

class Canceller::Impl {
 public:
  explicit Impl(const Config& config) : canceller(to_today(config)) {}

  today::Canceller canceller;
};

Canceller::Canceller(const Config& config) : impl_(std::make_unique<Impl>(config)) {}
Canceller::~Canceller() = default;
Canceller::Canceller(Canceller&& other) noexcept = default;
Canceller& Canceller::operator=(Canceller&& other) noexcept = default;

Status Canceller::process(std::span<const float> far, std::span<const float> mic,
                          std::span<float> out) noexcept {
  return impl_ ? from_today(impl_->canceller.process(far, mic, out)) : kMovedFrom;
}

Status Canceller::process(std::span<const std::int16_t> far, std::span<const std::int16_t> mic,
                          std::span<std::int16_t> out) noexcept {
  return impl_ ? from_today(impl_->canceller.process(far, mic, out)) : kMovedFrom;
}

Status Canceller::play(std::span<const float> far) noexcept {
  return impl_ ? from_today(impl_->canceller.play(far)) : kMovedFrom;
}

Status Canceller::play(std::span<const std::int16_t> far) noexcept {
  return impl_ ? from_today(impl_->canceller.play(far)) : kMovedFrom;
}

Status Canceller::capture(std::span<const float> mic, std::span<float> out) noexcept {
  return impl_ ? from_today(impl_->canceller.capture(mic, out)) : kMovedFrom;
}

Status Canceller::capture(std::span<const std::int16_t> mic, std::span<std::int16_t> out) noexcept {
  return impl_ ? from_today(impl_->canceller.capture(mic, out)) : kMovedFrom;
}

int Canceller::latency_samples() const noexcept {
  return impl_ ? impl_->canceller.latency_samples() : 0;
}

Stats Canceller::stats() const noexcept {
  return impl_ ? from_today(impl_->canceller.stats()) : Stats{};
}

void Canceller::reset() noexcept {
  if (impl_) {
    impl_->canceller.reset();
  }
}

Stats cancel_recording(const Config& config, const Reader& far, const Reader& mic,
                       const Writer& out, Mode mode) {
  return from_today(
      today::cancel_recording(to_today(config), far, mic, out, static_cast<today::Mode>(mode)));
}

}  // namespace unecho
