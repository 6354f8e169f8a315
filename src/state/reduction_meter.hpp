#pragma once

namespace unecho {

/// Measures the microphone over the output where the far end sounds alone. It judges whole blocks,
/// and leaves out those next to the local talker too, whose faintest sounds would cap the figure.
class ReductionMeter {
 public:
  explicit ReductionMeter(double hop_s) : hop_s_(hop_s) {}

  struct Frame {
    float mic;  ///< Powers.
    float out;
    float speech;   ///< How likely it is that the local talker is speaking.
    bool echo_due;  ///< Whether the far end has just sounded.
  };
  void observe(const Frame& frame) noexcept;

  /// Over the last seconds of such blocks, and over all. Zero before the first.
  [[nodiscard]] double recent_db() const noexcept;
  [[nodiscard]] double overall_db() const noexcept;
  /// The length of those in which the echo stayed audible.
  [[nodiscard]] double left_s() const noexcept { return left_s_; }
  /// Whether it did in the last block.
  [[nodiscard]] bool leaving() const noexcept { return leaving_; }

  void reset() noexcept { *this = ReductionMeter(hop_s_); }

 private:
  struct Energies {
    double mic = 0;
    double out = 0;
  };
  struct Block {
    Energies energies;
    double echo_s = 0;
    double speech_s = 0;
    double seconds = 0;
  };

  void finish_block() noexcept;

  double hop_s_;
  Block before_;
  Block last_;
  Block open_;
  Energies recent_;
  Energies overall_;
  double quietest_out_ = 0;  // power of a block
  double left_s_ = 0;
  bool leaving_ = false;
};

}  // namespace unecho
