#pragma once

#include <string_view>

#include "unecho/unecho.hpp"

namespace unecho::pipewire {

/// Applies one entry of `aec.args`, whose keys are the names of `Config`'s options.
/// Throws std::invalid_argument, naming the key, if it is unknown or `value` is not of its kind.
void set_option(Config& config, std::string_view key, std::string_view value);

}  // namespace unecho::pipewire
