#include "options.hpp"

#include <charconv>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <utility>

namespace unecho::pipewire {
namespace {

/// One entry of `aec.args`.
struct Entry {
  std::string_view key;
  std::string_view value;

  [[noreturn]] void refuse(const std::string& expected) const {
    throw std::invalid_argument(std::string(key) + " must be " + expected + ", not \"" +
                                std::string(value) + '"');
  }

  /// Unlike strtod, from_chars ignores the locale that the daemon has set.
  template <typename Number>
  [[nodiscard]] Number parse(const char* kind) const {
    Number number{};
    const char* const end = value.data() + value.size();
    const auto [stop, error] = std::from_chars(value.data(), end, number);
    if (error != std::errc{} || stop != end) refuse(kind);
    return number;
  }
  [[nodiscard]] double real() const { return parse<double>("a number"); }
  [[nodiscard]] int whole() const { return parse<int>("a whole number"); }

  template <typename Choice>
  [[nodiscard]] Choice one_of(
      std::initializer_list<std::pair<std::string_view, Choice>> choices) const {
    std::string names;
    for (const auto& [name, choice] : choices) {
      if (name == value) return choice;
      names += (names.empty() ? "one of " : ", ") + std::string(name);
    }
    refuse(names);
  }
  [[nodiscard]] bool flag() const { return one_of<bool>({{"true", true}, {"false", false}}); }
};

}  // namespace

void set_option(Config& config, std::string_view key, std::string_view value) {
  const Entry entry{key, value};
  if (key == "method") {
    config.method = entry.one_of<Method>({{"bilinear", Method::kBilinear},
                                          {"auxiva", Method::kAuxIva},
                                          {"ilrma", Method::kIlrma},
                                          {"ngiva", Method::kNgiva},
                                          {"ssm", Method::kSsm}});
  } else if (key == "paper") {
    config.paper = entry.flag();
  } else if (key == "suppression") {
    config.suppression = entry.one_of<Suppression>({{"off", Suppression::kOff},
                                                    {"normal", Suppression::kNormal},
                                                    {"strong", Suppression::kStrong}});
  } else if (key == "noise_reduction") {
    config.noise_reduction = entry.flag();
  } else if (key == "low_latency") {
    config.low_latency = entry.flag();
  } else if (key == "delay_ms") {
    config.delay_ms = entry.real();
  } else if (key == "tail_ms") {
    config.tail_ms = entry.real();
  } else if (key == "frame_ms") {
    config.frame_ms = entry.real();
  } else if (key == "hop_ms") {
    config.hop_ms = entry.real();
  } else if (key == "taps") {
    config.taps = entry.whole();
  } else if (key == "order") {
    config.order = entry.whole();
  } else if (key == "forgetting") {
    config.forgetting = entry.real();
  } else if (key == "shape") {
    config.shape = entry.real();
  } else if (key == "bases") {
    config.bases = entry.whole();
  } else {
    throw std::invalid_argument("there is no option \"" + std::string(key) + '"');
  }
}

}  // namespace unecho::pipewire
