#pragma once

#include "dsp/stft.hpp"
#include "engine.hpp"
#include "render/render_writer.hpp"

namespace unecho {

/// The live canceller behind the public API: it runs the engine on blocks of any size. `Canceller`
/// says what each call does, and which may overlap. `Sample` is float or std::int16_t. Every buffer
/// holds whole frames, and `out` is as long as `mic`. Allocates only on construction.
class Stream {
 public:
  explicit Stream(const Settings& settings);

  /// Returns false, and changes nothing, unless far and mic cover the same time.
  template <typename Sample>
  [[nodiscard]] bool process(std::span<const Sample> far, std::span<const Sample> mic,
                             std::span<Sample> out) noexcept;

  /// Returns whether all of it found room.
  template <typename Sample>
  bool play(std::span<const Sample> far) noexcept {
    paired_ = false;
    writer_.write(far);
    return far.empty() || !writer_.overflowing();
  }
  void clear_playback() noexcept {
    if (!paired_) {
      drop_queue();
    }
  }
  void pause_playback(bool paused) noexcept { engine_.buffer().queue().set_paused(paused); }

  template <typename Sample>
  void capture(std::span<const Sample> mic, std::span<Sample> out) noexcept;
  void skip_capture(std::int64_t frames) noexcept { engine_.tracker().skip(frames); }

  /// These return false, and change nothing, if the chains have no suppressor to do it.
  [[nodiscard]] bool set_suppression(Suppression level) noexcept {
    return set_removal({level, settings_.removal.noise});
  }
  [[nodiscard]] bool set_noise_reduction(bool on) noexcept {
    return set_removal({settings_.removal.suppression, on});
  }

  [[nodiscard]] int latency_samples() const noexcept;
  [[nodiscard]] Stats stats() const noexcept;
  void reset() noexcept;

 private:
  [[nodiscard]] bool cover_same_time(std::int64_t far_samples,
                                     std::int64_t mic_samples) const noexcept;
  /// With `low_latency`, mic does not wait for far's converter, and the echo seems that much
  /// earlier.
  [[nodiscard]] std::int64_t held_frames() const noexcept {
    return settings_.low_latency ? 0 : writer_.latency_frames();
  }
  [[nodiscard]] bool set_removal(const Removal& removal) noexcept;
  void drop_queue() noexcept;
  /// Cuts `mic` into hops, and has `run_hop` turn each into output.
  template <typename Sample, typename RunHop>
  void adapt_block(std::span<const Sample> mic, std::span<Sample> out,
                   const RunHop& run_hop) noexcept;
  /// Queues a hop of far for `process`, from the front of `far`.
  template <typename Sample>
  void pair_hop(std::span<const Sample>& far) noexcept;

  Settings settings_;
  Engine engine_;
  RenderWriter writer_;
  SlidingFrame mic_delay_;  ///< Holds mic back as long as the writer does far.
  Floats mic_hop_;
  Floats out_hop_;
  std::size_t filled_ = 0;    ///< Samples of `mic_hop_` that have arrived.
  std::int64_t surplus_ = 0;  ///< Frames of far that `process` has queued for later hops.
  bool paired_ = false;       ///< Whether `process` queued far last, and not `play`.
  Stats counts_;
};

}  // namespace unecho
