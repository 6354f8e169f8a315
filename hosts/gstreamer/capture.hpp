#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "far_timeline.hpp"
#include "unecho/unecho.hpp"

namespace unecho::gstreamer {

/// Which of the input's channels are microphones, and which are far. They count from 0.
struct ChannelRoles {
  /// Takes the properties' lists, which count from 1. Throws std::invalid_argument.
  ChannelRoles(const std::string& mic_list, const std::string& far_list, int channels);

  int input_channels;
  std::vector<int> far;
  std::vector<int> mic;
};

/// A canceller for one pair of formats, whose output has no latency: it comes that much later.
class Capture {
 public:
  /// Far comes from `timeline`, unless `roles` has it. Throws what `Canceller` throws.
  Capture(const Config& options, int rate_hz, ChannelRoles roles,
          std::shared_ptr<FarTimeline> timeline);

  /// Whether the timeline's format is no longer the one that this was made for.
  [[nodiscard]] bool outdated() const;
  [[nodiscard]] Canceller& canceller() { return canceller_; }

  /// The frame of running time that the next input starts at. Nothing after `drain` or `drop`.
  [[nodiscard]] std::optional<std::int64_t> position() const { return position_; }
  /// How many frames have gone in, and are yet to come out.
  [[nodiscard]] std::int64_t held_frames() const { return canceller_.latency_samples() - surplus_; }

  /// Starts a stretch of input. What was learnt in earlier ones is kept.
  void start(std::int64_t position);
  /// These return as much output as is ready, which is valid until the next call.
  std::span<float> process(std::span<const float> input);
  std::span<float> drain();
  /// Ends a stretch without the output that is held.
  void drop() { position_.reset(); }

 private:
  std::span<float> process_silence(std::int64_t frames);

  ChannelRoles roles_;
  std::shared_ptr<FarTimeline> timeline_;
  FarTimeline::Format far_format_;
  Config config_;
  Canceller canceller_;
  std::optional<std::int64_t> position_;
  bool used_ = false;
  std::int64_t surplus_ = 0;  // frames of output that belong before the stretch
  std::vector<float> far_;
  std::vector<float> mic_;
};

}  // namespace unecho::gstreamer
