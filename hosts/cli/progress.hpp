#pragma once

#include <chrono>
#include <string_view>

namespace unecho::cli {

/// A progress bar on standard error, drawn only if that is a terminal. It erases itself.
class Progress {
 public:
  /// If `total_s` is zero, it shows the time alone.
  Progress(bool wanted, double total_s);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// Cheap enough to call for every block.
  void show(std::string_view activity, double done_s);

 private:
  bool visible_;
  double total_s_;
  std::chrono::steady_clock::time_point next_drawing_;
};

}  // namespace unecho::cli
