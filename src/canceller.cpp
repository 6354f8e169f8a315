#include <algorithm>
#include <cstdlib>

#include "settings.hpp"
#include "stream/block_adapter.hpp"
#include "stream/playback.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

const char* version() noexcept { return UNECHO_VERSION; }

const char* message(Status status) noexcept {
  switch (status) {
    case Status::kOk:
      return "no error";
    case Status::kPartialFrame:
      return "a buffer's size is not a multiple of its channel count";
    case Status::kLengthMismatch:
      return "out differs from mic in size, or far and mic cover different times";
  }
  return "unknown status";
}

class Canceller::Impl {
 public:
  explicit Impl(const Settings& settings)
      : settings_(settings), blocks_(settings), playback_(settings) {}

  template <typename Sample>
  Status process(std::span<const Sample> far, std::span<const Sample> mic,
                 std::span<Sample> out) noexcept {
    if (far.size() % settings_.far_channels != 0 || mic.size() % settings_.mic_channels != 0) {
      return Status::kPartialFrame;
    }
    if (out.size() != mic.size() || !cover_same_time(std::ssize(far), std::ssize(mic))) {
      return Status::kLengthMismatch;
    }
    blocks_.process(far, mic, out);
    return Status::kOk;
  }

  template <typename Sample>
  Status play(std::span<const Sample> far) noexcept {
    if (far.size() % settings_.far_channels != 0) {
      return Status::kPartialFrame;
    }
    playback_.play(far);
    return Status::kOk;
  }

  template <typename Sample>
  Status capture(std::span<const Sample> mic, std::span<Sample> out) noexcept {
    if (mic.size() % settings_.mic_channels != 0) {
      return Status::kPartialFrame;
    }
    if (out.size() != mic.size()) {
      return Status::kLengthMismatch;
    }
    playback_.capture(mic, out, blocks_);
    return Status::kOk;
  }

  [[nodiscard]] int latency_samples() const noexcept { return blocks_.latency_samples(); }

  [[nodiscard]] Stats stats() const noexcept {
    Stats stats = blocks_.stats();
    playback_.add_counts(stats);
    return stats;
  }

  void reset() noexcept {
    blocks_.reset();
    playback_.reset();
  }

 private:
  /// Between different rates, the blocks may differ by one sample of the lower rate.
  [[nodiscard]] bool cover_same_time(std::int64_t far_samples,
                                     std::int64_t mic_samples) const noexcept {
    const int rate_hz = settings_.sample_rate_hz;
    const int far_rate_hz = settings_.far_sample_rate_hz;
    const std::int64_t difference = far_samples / settings_.far_channels * rate_hz -
                                    mic_samples / settings_.mic_channels * far_rate_hz;
    return std::abs(difference) <= (rate_hz == far_rate_hz ? 0 : std::max(rate_hz, far_rate_hz));
  }

  Settings settings_;
  BlockAdapter blocks_;
  Playback playback_;
};

Canceller::Canceller(const Config& config) : impl_(std::make_unique<Impl>(resolve(config))) {}
Canceller::~Canceller() = default;
Canceller::Canceller(Canceller&& other) noexcept = default;
Canceller& Canceller::operator=(Canceller&& other) noexcept = default;

// A canceller that was moved from has no channels, so no buffer fits it.
constexpr Status kMovedFrom = Status::kPartialFrame;

Status Canceller::process(std::span<const float> far, std::span<const float> mic,
                          std::span<float> out) noexcept {
  return impl_ ? impl_->process(far, mic, out) : kMovedFrom;
}

Status Canceller::process(std::span<const std::int16_t> far, std::span<const std::int16_t> mic,
                          std::span<std::int16_t> out) noexcept {
  return impl_ ? impl_->process(far, mic, out) : kMovedFrom;
}

Status Canceller::play(std::span<const float> far) noexcept {
  return impl_ ? impl_->play(far) : kMovedFrom;
}

Status Canceller::play(std::span<const std::int16_t> far) noexcept {
  return impl_ ? impl_->play(far) : kMovedFrom;
}

Status Canceller::capture(std::span<const float> mic, std::span<float> out) noexcept {
  return impl_ ? impl_->capture(mic, out) : kMovedFrom;
}

Status Canceller::capture(std::span<const std::int16_t> mic, std::span<std::int16_t> out) noexcept {
  return impl_ ? impl_->capture(mic, out) : kMovedFrom;
}

int Canceller::latency_samples() const noexcept { return impl_ ? impl_->latency_samples() : 0; }

Stats Canceller::stats() const noexcept { return impl_ ? impl_->stats() : Stats{}; }

void Canceller::reset() noexcept {
  if (impl_) {
    impl_->reset();
  }
}

}  // namespace unecho
