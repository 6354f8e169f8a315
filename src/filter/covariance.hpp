#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/packed_spectrum.hpp"
#include "dsp/spectrum.hpp"

namespace unecho {

/// The shape P of the covariance of the echo path's taps, in each bin.
///
/// Its cost is the square of a block's size, so it is block-diagonal. Its shape comes from the
/// references, which all microphones have in common, so they share it. Each keeps only the trace
/// of its own covariance, and P is in proportion to a weighted sum of theirs.
///
/// Bins lie across SIMD lanes, in groups of kLanes. A group uses only the first references, as
/// many as it was given. Allocates only while it is set up.
class Covariance {
 public:
  /// No group has more references than the one before. `block_of` numbers each reference's block.
  Covariance(const std::vector<std::size_t>& references_per_group,
             const std::vector<std::size_t>& block_of);

  /// Begins a frame.
  void advance() noexcept { ++frame_; }
  /// Finishes the last updates of P, and finds `Rows::direction` and `Rows::predicted`. A group
  /// that has been weighed in this frame stays as it is.
  void weigh(std::span<const PackedSpectrum* const> references,
             std::span<const std::size_t> groups) noexcept;

  void reset() noexcept;

  struct Group {
    std::vector<std::uint16_t> references;  ///< Block by block.
    std::vector<std::uint16_t> block_sizes;
    std::size_t offset = 0;  ///< In the memory.
    std::size_t rows = 0;
    std::uint64_t weighed_in = 0;  ///< The frame.
  };

  /// A complex value takes a real and an imaginary row.
  static constexpr std::size_t kPair = 2 * kLanes;

  /// The arrays of a group, in rows of kLanes floats, from the lane of one bin on.
  struct Rows {
    const Group& group;
    std::size_t count = group.references.size();
    float* diagonal;
    float* trace = diagonal + count * kLanes;
    float* weighed_trace = trace + kLanes;      ///< As it was when the next ones were found.
    float* predicted = weighed_trace + kLanes;  ///< referenceᵀ·P·conj(reference)
    float* taken =
        predicted + kLanes;  ///< So much of direction·directionᴴ is yet to leave `lower`.
    float* direction = taken + kLanes;         ///< P·conj(reference)
    float* lower = direction + count * kPair;  ///< Each block of P below its diagonal.
    float* end = diagonal + group.rows * kLanes;
  };

  [[nodiscard]] Rows rows(std::size_t bin) noexcept {
    const Group& group = groups_[bin / kLanes];
    return {.group = group, .diagonal = &memory_[group.offset + bin % kLanes]};
  }
  [[nodiscard]] std::span<const Group> groups() const noexcept { return groups_; }

  struct Microphone {
    Floats trace;  ///< Of its own covariance, in each bin.
    float weight = 1;
  };
  /// Returns its index.
  [[nodiscard]] std::size_t add_microphone();
  [[nodiscard]] std::span<Microphone> microphones() noexcept { return microphones_; }

  /// Room for two complex values of each reference.
  [[nodiscard]] float* scratch() noexcept { return scratch_.data(); }

 private:
  std::vector<Group> groups_;
  std::vector<Microphone> microphones_;
  Floats memory_;
  Floats scratch_;
  std::vector<std::size_t> due_;  // groups
  std::uint64_t frame_ = 1;
};

}  // namespace unecho
