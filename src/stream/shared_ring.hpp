#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace unecho {

/// A wait-free ring between one writing and one reading thread. Values are addressed by their
/// position in the stream, and stay readable, in any order, until the reader releases them.
template <typename T>
class SharedRing {
 public:
  /// Leaves the memory untouched, so that a ring which is never used takes none.
  explicit SharedRing(std::int64_t capacity)
      : capacity_(capacity), values_(std::make_unique_for_overwrite<T[]>(capacity)) {}

  /// For the writer: how many values `write` can take.
  [[nodiscard]] std::size_t room() const noexcept {
    return capacity_ - (end_.load(std::memory_order_relaxed) - begin());
  }

  /// For the writer.
  void write(std::span<const T> values) noexcept {
    const std::int64_t at = end_.load(std::memory_order_relaxed);
    const auto wrap = values.begin() + std::min(std::ssize(values), capacity_ - at % capacity_);
    std::copy(values.begin(), wrap, &values_[at % capacity_]);
    std::copy(wrap, values.end(), &values_[0]);
    end_.store(at + std::ssize(values), std::memory_order_release);
  }

  /// The positions from `begin()` up to `end()` can be read.
  [[nodiscard]] std::int64_t begin() const noexcept {
    return begin_.load(std::memory_order_acquire);
  }
  [[nodiscard]] std::int64_t end() const noexcept { return end_.load(std::memory_order_acquire); }

  /// For the reader.
  void read(std::int64_t at, std::span<T> values) const noexcept {
    const std::int64_t before_wrap = std::min(std::ssize(values), capacity_ - at % capacity_);
    const auto wrap = std::copy_n(&values_[at % capacity_], before_wrap, values.begin());
    std::copy_n(&values_[0], std::ssize(values) - before_wrap, wrap);
  }

  /// For the reader: lets the writer reuse what lies before `position`.
  void release(std::int64_t position) noexcept {
    begin_.store(std::max(position, begin()), std::memory_order_release);
  }

  /// Only while neither thread uses the ring.
  void reset() noexcept {
    begin_ = 0;
    end_ = 0;
  }

 private:
  static_assert(std::atomic<std::int64_t>::is_always_lock_free);

  std::int64_t capacity_;
  std::unique_ptr<T[]> values_;
  std::atomic<std::int64_t> begin_ = 0;
  std::atomic<std::int64_t> end_ = 0;
};

}  // namespace unecho
