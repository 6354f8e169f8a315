#pragma once

#include <array>

#include "daemon.hpp"
#include "support/call.hpp"

namespace unecho::testing {

using Stereo = std::array<Signal, 2>;

struct RoomRecording {
  Stereo mic;     ///< What the microphone gave to the module.
  Stereo source;  ///< What an application recorded from the module.
};

/// Plays `far` into the module's sink and records its source. The module plays to a virtual
/// loudspeaker, and captures from a virtual microphone that hears that loudspeaker and `near`.
/// All signals have one length.
[[nodiscard]] RoomRecording make_call_through(const Daemon& daemon, const Stereo& far,
                                              const Stereo& near);

}  // namespace unecho::testing
