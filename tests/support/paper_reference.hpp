// The paper's methods written out plainly in double precision, to check the fast ones against.
#pragma once

#include <span>

#include "settings.hpp"
#include "support/call.hpp"

namespace unecho::testing {

/// What `PaperChain` should give for the whole hops of `mic`, lag included. `far` has one signal
/// for each channel. It shares only ILRMA's random numbers with the library, and has no guard
/// against silence.
[[nodiscard]] Signal paper_reference(const Settings& settings, std::span<const Signal> far,
                                     const Signal& mic);

}  // namespace unecho::testing
