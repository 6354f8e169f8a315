#pragma once

#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// Does the work of the public `cancel_recording`, and lets the callbacks' exceptions pass.
Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode, const Observer& observer = {});

}  // namespace unecho
