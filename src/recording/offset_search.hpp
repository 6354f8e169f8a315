#pragma once

#include <optional>

#include "recording/track.hpp"
#include "settings.hpp"

namespace unecho {

/// The first echo in a recording.
struct FirstEcho {
  double lag_s;    ///< Of mic behind far. Negative if far's track was started later.
  double heard_s;  ///< The time in mic by which there was no doubt.
};

/// Searches the tracks, from their starts, for a lag of up to ±10 s and a device's delay, in
/// constant memory. It reads little further than the first echo, so drift does not blur the lag.
[[nodiscard]] std::optional<FirstEcho> find_first_echo(const Settings& settings, const Reader& far,
                                                       const Reader& mic);

}  // namespace unecho
