// Calls with a talker, a room, a device and a trouble drawn anew from each seed.
#pragma once

#include <optional>

#include "support/call.hpp"

namespace unecho::testing {

enum class Trouble {
  kNone,
  kLiveRoom,
  kHeadphones,
  kRingback,
  kChime,
  kUnplugged,
  kOtherMicrophone,
  kLateReply,
  kSecondDevice,
};

/// The far end replies twice. The user takes a turn between, and interrupts the second reply. A
/// change comes before that reply, or within it.
struct RandomCall : Call {
  static constexpr double kFirstReplyS = 2;
  static constexpr double kInterruptionS = 8.5;
  static constexpr double kSeconds = 10;

  double change_s = 0;
  double delay_ms = 0;                      ///< Before the change,
  double later_delay_ms = 0;                ///< and after it.
  std::optional<double> second_delay_ms{};  ///< Of a second device.
};

[[nodiscard]] RandomCall random_call(Trouble trouble, unsigned seed, int sample_rate_hz);

}  // namespace unecho::testing
