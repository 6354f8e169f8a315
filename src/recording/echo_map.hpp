#pragma once

#include <vector>

#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// Where the echo lies throughout a recording. Times and delays are in seconds. A delay is of mic
/// behind far, and is negative if far's track was started later.
struct EchoMap {
  struct Jump {
    double at_s;  ///< In mic: when the echo was last heard at the delay before.
    double by_s;
  };

  bool found = false;
  double heard_s = 0;  ///< When the echo was first heard,
  double delay_s = 0;  ///< and at which delay. Without an echo: the shortest that one may have.
  /// The local voice returns in far, and matches mic at a delay this much shorter than the echo's.
  double return_s = 0;
  std::vector<Jump> jumps{};
};

/// Runs a delay tracker over the tracks, with no filter, and judges what it heard as a whole.
[[nodiscard]] EchoMap map_echo(const Settings& settings, const Reader& far, const Reader& mic);

}  // namespace unecho
