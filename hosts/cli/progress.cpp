#include "progress.hpp"

#include <algorithm>
#include <cstdio>
#include <string>

#include "system/system.hpp"

namespace unecho::cli {
namespace {

constexpr std::chrono::milliseconds kDrawingInterval{100};
constexpr int kBarColumns = 30;
constexpr const char* kEraseLine = "\r\x1b[K";

}  // namespace

Progress::Progress(bool wanted, double total_s)
    : visible_(wanted && os::is_terminal(os::kStandardError)), total_s_(total_s) {}

Progress::~Progress() {
  if (visible_) {
    std::fputs(kEraseLine, stderr);
  }
}

void Progress::show(std::string_view activity, double done_s) {
  if (!visible_ || std::chrono::steady_clock::now() < next_drawing_) {
    return;
  }
  next_drawing_ = std::chrono::steady_clock::now() + kDrawingInterval;
  std::string line(activity);
  if (total_s_ > 0) {
    const double share = std::min(done_s / total_s_, 1.0);
    std::string bar(static_cast<std::size_t>(share * kBarColumns), '#');
    bar.resize(kBarColumns, '.');
    line += " [" + bar + "] " + std::to_string(static_cast<int>(100 * share)) + "%";
  }
  const auto seconds = static_cast<long>(done_s);
  std::fprintf(stderr, "%s%s  %ld:%02ld", kEraseLine, line.c_str(), seconds / 60, seconds % 60);
}

}  // namespace unecho::cli
