// Pairs the fields of the C++ API's structs with the C API's. A part of unecho.hpp.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>

namespace unecho {
inline namespace UNECHO_LAYOUT {
namespace fields {

// Generated: cpp_pairs, from api/definition.toml.
/// Calls `pair` with each field of a Config, and those of a unecho_config that hold it.
constexpr void of_config(auto& cpp, auto& c, auto pair) {
  pair(cpp.sample_rate_hz, c.sample_rate_hz);
  pair(cpp.far_sample_rate_hz, c.far_sample_rate_hz);
  pair(cpp.mic_channels, c.mic_channels);
  pair(cpp.far_channels, c.far_channels);
  pair(cpp.method, c.method);
  pair(cpp.paper, c.paper);
  pair(cpp.suppression, c.suppression);
  pair(cpp.delay_ms, c.delay_ms, c.delay_known);
  pair(cpp.tail_ms, c.tail_ms);
  pair(cpp.frame_ms, c.frame_ms);
  pair(cpp.hop_ms, c.hop_ms);
  pair(cpp.taps, c.taps);
  pair(cpp.order, c.order);
  pair(cpp.forgetting, c.forgetting);
  pair(cpp.shape, c.shape);
  pair(cpp.bases, c.bases);
  pair(cpp.queue_s, c.queue_s);
  pair(cpp.noise_reduction, c.noise_reduction);
  pair(cpp.low_latency, c.low_latency);
  pair(cpp.beamform, c.beamform);
  pair(cpp.gain_control, c.gain_control);
}

/// The same for Stats and unecho_stats.
constexpr void of_stats(auto& cpp, auto& c, auto pair) {
  pair(cpp.delay_ms, c.delay_ms, c.delay_known);
  pair(cpp.drift_ppm, c.drift_ppm);
  pair(cpp.echo_reduction_db, c.echo_reduction_db);
  pair(cpp.echo_present, c.echo_present);
  pair(cpp.echo_found, c.echo_found);
  pair(cpp.non_finite_samples, c.non_finite_samples);
  pair(cpp.overruns, c.overruns);
  pair(cpp.underruns, c.underruns);
  pair(cpp.overall_reduction_db, c.overall_reduction_db);
  pair(cpp.echo_left_s, c.echo_left_s);
  pair(cpp.cancelling, c.cancelling);
  pair(cpp.far_audible, c.far_audible);
  pair(cpp.delay_uncertain, c.delay_uncertain);
  pair(cpp.mic_muted, c.mic_muted);
  pair(cpp.mic_clipping, c.mic_clipping);
  pair(cpp.second_echo, c.second_echo);
  pair(cpp.speech_probability, c.speech_probability);
  pair(cpp.echo_early_s, c.echo_early_s);
  pair(cpp.echo_late_s, c.echo_late_s);
  pair(cpp.mic_clipped_s, c.mic_clipped_s);
  pair(cpp.worst_mic, c.worst_mic);
}

/// Where the options of a unecho_config end. A later version may use its padding.
inline constexpr std::size_t kConfigBytes = 120;
// End of generated code.

/// In C, an empty option is zero, and an optional enumeration counts from one.
struct ToC {
  template <typename Cpp, typename C>
  void operator()(const Cpp& cpp, C& c) const noexcept {
    c = static_cast<C>(cpp);
  }

  template <typename Cpp, typename C>
  void operator()(const std::optional<Cpp>& cpp, C& c) const noexcept {
    if (!cpp) {
      c = 0;
      return;
    }
    if constexpr (std::is_enum_v<Cpp>) {
      c = static_cast<C>(static_cast<std::int64_t>(*cpp) + 1);
    } else {
      c = *cpp;
    }
    if (c == 0) c = static_cast<C>(UNECHO_ZERO);
  }

  void operator()(const std::optional<double>& cpp, double& c, std::int32_t& known) const noexcept {
    c = cpp.value_or(0);
    known = cpp.has_value();
  }
};

struct FromC {
  template <typename Cpp, typename C>
  void operator()(Cpp& cpp, C c) const noexcept {
    cpp = static_cast<Cpp>(c);
  }

  template <typename Cpp, typename C>
  void operator()(std::optional<Cpp>& cpp, C c) const noexcept {
    const C value = c == static_cast<C>(UNECHO_ZERO) ? 0 : c;
    if (c == 0) {
      cpp.reset();
    } else if constexpr (std::is_enum_v<Cpp>) {
      cpp = static_cast<Cpp>(value - 1);
    } else {
      cpp = value;
    }
  }

  void operator()(std::optional<double>& cpp, double c, std::int32_t known) const noexcept {
    cpp = known != 0 ? std::optional(c) : std::nullopt;
  }
};

inline unecho_config to_c(const Config& config) noexcept {
  unecho_config c = UNECHO_CONFIG_INIT;
  of_config(config, c, ToC{});
  return c;
}

inline unecho_stats to_c(const Stats& stats) noexcept {
  unecho_stats c = UNECHO_STATS_INIT;
  of_stats(stats, c, ToC{});
  return c;
}

inline Config from_c(const unecho_config& c) noexcept {
  Config config;
  of_config(config, c, FromC{});
  return config;
}

inline Stats from_c(const unecho_stats& c) noexcept {
  Stats stats;
  of_stats(stats, c, FromC{});
  return stats;
}

}  // namespace fields
}  // namespace UNECHO_LAYOUT
}  // namespace unecho
