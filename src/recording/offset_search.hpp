#pragma once

#include <optional>

#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// The first echo in a recording.
struct FirstEcho {
  double delay_s;  ///< Of mic behind far. Negative if far's track was started later.
  double heard_s;  ///< The time in mic by which there was no doubt.
};

/// Runs a delay controller over the tracks, with no filter, until it hears the echo.
[[nodiscard]] std::optional<FirstEcho> find_first_echo(const Settings& settings, const Reader& far,
                                                       const Reader& mic);

}  // namespace unecho
