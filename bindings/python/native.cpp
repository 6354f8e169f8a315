// unecho._native: the C++ API over flat float32 arrays or bytes of 16-bit PCM, with the GIL
// released. Shapes, sample types and keywords are the business of the Python code in unecho/.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "files.hpp"
#include "unecho/options.hpp"
#include "unecho/unecho.hpp"

namespace nb = nanobind;

namespace unecho {
namespace {

using Input = nb::ndarray<const float, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<float, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// Samples between checks for Ctrl-C: about 0.1 s of work, as each check may wait for the GIL.
constexpr std::size_t kSamplesPerSignalCheck = std::size_t{1} << 19;

template <typename Array>
auto span_of(const Array& array) {
  return std::span(array.data(), array.size());
}

std::span<const std::int16_t> span_of(const nb::bytes& pcm) {
  static_assert(std::endian::native == std::endian::little);
  return {static_cast<const std::int16_t*>(pcm.data()), pcm.size() / sizeof(std::int16_t)};
}

void raise_unless_ok(Status status) {
  if (status != Status::kOk) {
    throw std::invalid_argument(message(status));
  }
}

/// A `Canceller` that any threads may call. Each side has its own lock, so calls that the C++ API
/// lets overlap never wait for each other. Every method must be called without the GIL.
class SharedCanceller {
 public:
  explicit SharedCanceller(const Config& config)
      : canceller_(config),
        mics_per_output_(config.mic_channels / out_channels(config)),
        suppression_(
            config.suppression.value_or(config.paper ? Suppression::kOff : Suppression::kNormal)),
        noise_reduction_(config.noise_reduction) {}

  [[nodiscard]] std::size_t out_size(std::size_t mic_size) const {
    return mic_size / mics_per_output_;
  }

  /// Like `capture`, returns the count of non-finite samples so far.
  std::uint64_t process(auto far, auto mic, auto out) {
    const std::scoped_lock lock(playback_, capture_);
    raise_unless_ok(canceller_.process(far, mic, out));
    return canceller_.stats().non_finite_samples;
  }

  /// Returns whether all of `far` fitted into the queue.
  template <typename Block>
  bool play(const Block& far) {
    const std::scoped_lock lock(playback_);
    const Status status = canceller_.play(span_of(far));
    if (status != Status::kQueueFull) raise_unless_ok(status);
    return status == Status::kOk;
  }

  void clear_playback() {
    const std::scoped_lock lock(playback_);
    canceller_.clear_playback();
  }

  void pause_playback() {
    const std::scoped_lock lock(playback_);
    canceller_.pause_playback();
  }

  void resume_playback() {
    const std::scoped_lock lock(playback_);
    canceller_.resume_playback();
  }

  /// Returns the count of non-finite samples so far, which saves a second wait for the GIL.
  std::uint64_t capture(auto mic, auto out) {
    const std::scoped_lock lock(capture_);
    raise_unless_ok(canceller_.capture(mic, out));
    return canceller_.stats().non_finite_samples;
  }

  void skip_capture(std::size_t frames) {
    const std::scoped_lock lock(capture_);
    canceller_.skip_capture(frames);
  }

  bool set_suppression(int index) {
    const auto level = static_cast<Suppression>(index);
    const std::scoped_lock lock(capture_);
    if (!canceller_.set_suppression(level)) return false;
    suppression_ = level;
    return true;
  }

  bool set_noise_reduction(bool enabled) {
    const std::scoped_lock lock(capture_);
    if (!canceller_.set_noise_reduction(enabled)) return false;
    noise_reduction_ = enabled;
    return true;
  }

  std::string_view suppression() {
    const std::scoped_lock lock(capture_);
    return kSuppressionNames[static_cast<std::size_t>(suppression_)];
  }

  bool noise_reduction() {
    const std::scoped_lock lock(capture_);
    return noise_reduction_;
  }

  Stats stats() {
    const std::scoped_lock lock(capture_);
    return canceller_.stats();
  }

  int latency_samples() {
    const std::scoped_lock lock(playback_, capture_);
    return canceller_.latency_samples();
  }

  void reset() {
    const std::scoped_lock lock(playback_, capture_);
    canceller_.reset();
  }

 private:
  std::mutex playback_;
  std::mutex capture_;
  Canceller canceller_;
  std::size_t mics_per_output_;
  Suppression suppression_;
  bool noise_reduction_;
};

/// Has `fill` write so many bytes without the GIL, and returns them with the count of `fill`.
nb::tuple output_of(std::size_t bytes, const auto& fill) {
  const auto out = nb::steal<nb::bytes>(PyBytes_FromStringAndSize(nullptr, bytes));
  if (!out.is_valid()) throw nb::python_error();
  const std::span samples(const_cast<std::int16_t*>(span_of(out).data()), span_of(out).size());
  std::uint64_t count = 0;
  {
    const nb::gil_scoped_release without_gil;
    count = fill(samples);
  }
  return nb::make_tuple(out, count);
}

/// Copies as much of `source` as fits, and returns the number of frames.
std::size_t copy_frames(std::span<const float> source, std::span<float> target, int channels) {
  const std::size_t count = std::min(source.size(), target.size());
  std::copy_n(source.begin(), count, target.begin());
  return count / static_cast<std::size_t>(channels);
}

Reader array_reader(std::span<const float> track, int channels) {
  return [track, channels](std::int64_t first_frame, std::span<float> samples) {
    const auto first = std::min(static_cast<std::size_t>(first_frame * channels), track.size());
    return copy_frames(track.subspan(first), samples, channels);
  };
}

void raise_pending_signal() {
  const nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) {
    throw nb::python_error();
  }
}

Stats cancel_arrays(const Config& config, const Input& far, const Input& mic, const Output& out,
                    Mode mode) {
  std::span<float> unwritten = span_of(out);
  std::size_t unchecked = 0;
  const auto write = [&](std::span<const float> samples) {
    unwritten = unwritten.subspan(copy_frames(samples, unwritten, 1));
    unchecked += samples.size();
    if (unchecked >= kSamplesPerSignalCheck) {
      unchecked = 0;
      raise_pending_signal();
    }
  };
  return cancel_recording(config, array_reader(span_of(far), config.far_channels),
                          array_reader(span_of(mic), config.mic_channels), write, mode);
}

const Option& option_named(std::string_view name) {
  const Option* const option = find_option(name);
  if (option == nullptr) throw nb::key_error();
  return *option;
}

/// Its kind, and its choices if it has any.
nb::tuple describe_option(std::string_view name) {
  const Option& option = option_named(name);
  nb::list choices;
  for (const std::string_view choice : option.choices) choices.append(choice);
  const char* const number = option.kind == FieldKind::kReal ? "real" : "whole";
  return nb::make_tuple(option.kind == FieldKind::kSwitch ? "switch" : number, choices);
}

nb::object to_python(FieldKind kind, std::optional<double> value) {
  if (!value) return nb::none();
  if (kind == FieldKind::kReal) return nb::cast(*value);
  return kind == FieldKind::kSwitch ? nb::cast(*value != 0) : nb::cast(std::llround(*value));
}

nb::dict stats_as_dict(const Stats& stats) {
  nb::dict values;
  for (const Statistic& statistic : kStatistics) {
    // Python matches an interned keyword by its address, and any other by comparing texts.
    const auto name = nb::steal(PyUnicode_InternFromString(std::string(statistic.name).c_str()));
    values[name] = to_python(statistic.kind, statistic.get(stats));
  }
  return values;
}

void bind_types(nb::module_& module) {
  nb::enum_<Mode>(module, "Mode").value("causal", Mode::kCausal).value("offline", Mode::kOffline);
  nb::class_<Config>(module, "Config")
      .def(nb::init<>())
      .def_ro("mic_channels", &Config::mic_channels)
      .def_ro("far_channels", &Config::far_channels)
      .def_prop_ro("out_channels", [](const Config& config) { return out_channels(config); })
      .def("set", [](Config& config, std::string_view name, double value) {
        option_named(name).set(config, value);
      });
  nb::class_<Stats>(module, "Stats")
      .def_ro("non_finite_samples", &Stats::non_finite_samples)
      .def("as_dict", &stats_as_dict);
  module.def("describe_option", &describe_option);
  module.def("mode_for_whole_tracks", &mode_for_whole_tracks);
}

void bind_calls(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  nb::class_<SharedCanceller>(module, "Canceller")
      .def(nb::init<const Config&>())
      .def(
          "process",
          [](SharedCanceller& self, const Input& far, const Input& mic, const Output& out) {
            return self.process(span_of(far), span_of(mic), span_of(out));
          },
          without_gil)
      .def("process_pcm",
           [](SharedCanceller& self, const nb::bytes& far, const nb::bytes& mic) {
             return output_of(self.out_size(mic.size()), [&](auto out) {
               return self.process(span_of(far), span_of(mic), out);
             });
           })
      .def("play", &SharedCanceller::play<Input>, without_gil)
      .def("play_pcm",
           [](SharedCanceller& self, const nb::bytes& far) {
             const nb::gil_scoped_release released;
             return self.play(far);
           })
      .def(
          "capture",
          [](SharedCanceller& self, const Input& mic, const Output& out) {
            return self.capture(span_of(mic), span_of(out));
          },
          without_gil)
      .def("capture_pcm",
           [](SharedCanceller& self, const nb::bytes& mic) {
             return output_of(self.out_size(mic.size()),
                              [&](auto out) { return self.capture(span_of(mic), out); });
           })
      .def("clear_playback", &SharedCanceller::clear_playback, without_gil)
      .def("pause_playback", &SharedCanceller::pause_playback, without_gil)
      .def("resume_playback", &SharedCanceller::resume_playback, without_gil)
      .def("skip_capture", &SharedCanceller::skip_capture, without_gil)
      .def("set_suppression", &SharedCanceller::set_suppression, without_gil)
      .def("set_noise_reduction", &SharedCanceller::set_noise_reduction, without_gil)
      .def("suppression", &SharedCanceller::suppression, without_gil)
      .def("noise_reduction", &SharedCanceller::noise_reduction, without_gil)
      .def("stats", &SharedCanceller::stats, without_gil)
      .def("latency_samples", &SharedCanceller::latency_samples, without_gil)
      .def("reset", &SharedCanceller::reset, without_gil);
  module.def("cancel_arrays", &cancel_arrays, without_gil);
  module.def("version", &version);
}

}  // namespace
}  // namespace unecho

NB_MODULE(_native, module) {
  // A daemon thread that still holds a canceller at exit is no leak to tell the user of.
  nb::set_leak_warnings(false);
  unecho::bind_types(module);
  unecho::bind_calls(module);
  unecho::bind_files(module);
}
