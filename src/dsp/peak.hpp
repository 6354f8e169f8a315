#pragma once

#include <span>

namespace unecho {

/// The size of the largest sample.
[[nodiscard]] float peak_of(std::span<const float> samples) noexcept;

}  // namespace unecho
