#pragma once

#include <cstdint>
#include <functional>

#include "settings.hpp"
#include "unecho/unecho.hpp"

namespace unecho {

/// Takes the statistics once so many frames of the output have been written.
using Observer = std::function<void(std::int64_t frames, const Stats& stats)>;

/// Does the work of the public `cancel_recording`, and lets the callbacks' exceptions pass.
Stats cancel_tracks(const Settings& settings, const Reader& far, const Reader& mic,
                    const Writer& out, Mode mode, const Observer& observer = {});

}  // namespace unecho
