#pragma once

#include <memory>
#include <random>
#include <span>

#include "dsp/spectrum.hpp"
#include "paper/references.hpp"
#include "settings.hpp"

namespace unecho::paper {

/// How one of the paper's methods learns the echo path. Allocates only on construction.
class UpdateRule {
 public:
  virtual ~UpdateRule() = default;

  /// Takes the `error` of `path` as it is, and leaves that of the updated path in its place.
  virtual void update(const References& references, std::span<Spectrum> path,
                      Spectrum& error) noexcept = 0;

  /// Sets the starting state. Call it before the first update.
  virtual void reset() noexcept = 0;
};

/// Throws std::invalid_argument if `settings.method` is not one of the paper's.
[[nodiscard]] std::unique_ptr<UpdateRule> make_update_rule(const Settings& settings,
                                                           const References& references);

/// ILRMA's random numbers in (0, 1): the same in every run, and with every standard library.
class UniformDraws {
 public:
  float operator()() noexcept { return (static_cast<float>(engine_() >> 9U) + 0.5F) * 0x1p-23F; }

 private:
  std::mt19937 engine_;
};

}  // namespace unecho::paper
