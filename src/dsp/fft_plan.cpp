#include "dsp/fft_plan.hpp"

#include <algorithm>
#include <bit>
#include <numbers>
#include <stdexcept>
#include <string>

namespace unecho {
namespace {

/// Leaves the first pass a factor of 4 at least, so that no pass of radix 2 is needed.
constexpr std::size_t kSizeStep = 64;

/// Splits `points` into radices. Eights come last, because the last pass has no twiddle factors.
std::vector<std::size_t> radices(std::size_t points) {
  std::vector<std::size_t> found;
  for (const std::size_t odd : {3U, 5U}) {
    for (; points % odd == 0; points /= odd) {
      found.push_back(odd);
    }
  }
  for (; std::countr_zero(points) % 3 != 0; points /= 4) {
    found.push_back(4);
  }
  for (; points % 8 == 0; points /= 8) {
    found.push_back(8);
  }
  return found;
}

bool has_small_factors(std::size_t number) {
  for (const std::size_t prime : {2U, 3U, 5U}) {
    while (number % prime == 0) {
      number /= prime;
    }
  }
  return number == 1;
}

std::size_t checked(std::size_t size) {
  if (size != FftPlan::size_for(size)) {
    throw std::invalid_argument("no FFT of size " + std::to_string(size));
  }
  return size;
}

/// exp(−2πik / count). In double precision, repeated turning stays far below float's rounding.
std::vector<std::complex<float>> roots_of_unity(std::size_t count) {
  const auto turn = std::polar(1.0, -2 * std::numbers::pi / static_cast<double>(count));
  std::vector<std::complex<float>> roots(count);
  std::complex<double> root = 1;
  for (auto& rounded : roots) {
    rounded = root;
    root *= turn;
  }
  return roots;
}

}  // namespace

std::size_t FftPlan::size_for(std::size_t samples) {
  std::size_t steps = std::max<std::size_t>(1, (samples + kSizeStep - 1) / kSizeStep);
  while (!has_small_factors(steps)) {
    ++steps;
  }
  return steps * kSizeStep;
}

FftPlan::FftPlan(std::size_t size)
    : points(checked(size) / 2),
      first_twiddles((kFirstRadix - 1) * padded(points / kFirstRadix)),
      untangling(points / 2),
      ping(points + kFirstRadix * kLanes),
      pong(points + kFirstRadix * kLanes) {
  const auto roots = roots_of_unity(size);
  const std::size_t step = points / kFirstRadix;
  for (std::size_t k = 1; k < kFirstRadix; ++k) {
    for (std::size_t i = 0; i < step; ++i) {
      first_twiddles.re[(k - 1) * padded(step) + i] = roots[2 * k * i].real();
      first_twiddles.im[(k - 1) * padded(step) + i] = roots[2 * k * i].imag();
    }
  }
  std::size_t run = kFirstRadix;
  for (const std::size_t radix : radices(step)) {
    Pass& pass = passes.emplace_back(Pass{radix, run, {}});
    for (std::size_t start = run; start < points / radix; start += run) {
      for (std::size_t k = 1; k < radix; ++k) {
        pass.twiddles.push_back(roots[2 * k * start]);
      }
    }
    run *= radix;
  }
  for (std::size_t k = 0; k < points / 2; ++k) {
    untangling.re[k] = roots[k].imag();
    untangling.im[k] = -roots[k].real();
  }
}

}  // namespace unecho
