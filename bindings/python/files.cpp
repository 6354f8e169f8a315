// The command's file job for Python, over the libsndfile that the soundfile package has loaded.
// Names and messages are bytes, as a file name need not be UTF-8.
#include "files.hpp"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

#include "audio_format.hpp"
#include "job.hpp"
#include "summary.hpp"

namespace nb = nanobind;

namespace unecho {
namespace {

/// Each check for Ctrl-C may have to wait for the GIL.
constexpr std::chrono::milliseconds kSignalCheckInterval{100};

constexpr files::OptionNames kKeywords{.far = "far",
                                       .mic = "mic",
                                       .delay_ms = "delay_ms",
                                       .paper = "paper=True",
                                       .offline = "offline=True"};

files::sf::Api borrowed_api{};

/// `address_of` gives the address of a function of libsndfile by its name.
void borrow_sndfile(const nb::callable& address_of) {
  // NOLINTBEGIN(performance-no-int-to-ptr)
#define UNECHO_BORROW(name, type)                                    \
  borrowed_api.name = reinterpret_cast<decltype(borrowed_api.name)>( \
      nb::cast<std::uintptr_t>(address_of("sf_" #name)));
  UNECHO_SNDFILE_FUNCTIONS(UNECHO_BORROW)
#undef UNECHO_BORROW
  // NOLINTEND(performance-no-int-to-ptr)
}

std::string text_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

nb::object decoded(const std::string& text) {
  return nb::steal(PyUnicode_DecodeFSDefault(text.c_str()));
}

nb::list decoded(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) {
    list.append(decoded(text));
  }
  return list;
}

/// Runs `work` without the GIL. A bad argument raises ValueError, and a bad file OSError.
template <typename Work>
auto run_file_work(const Work& work) {
  try {
    const nb::gil_scoped_release without_gil;
    return work();
  } catch (const std::invalid_argument& error) {
    PyErr_SetObject(PyExc_ValueError, decoded(error.what()).ptr());
  } catch (const std::runtime_error& error) {
    PyErr_SetObject(PyExc_OSError, decoded(error.what()).ptr());
  }
  throw nb::python_error();
}

files::InputOptions input_options(const nb::bytes& path, const std::vector<int>& channels,
                                  const std::string& argument) {
  return {.path = text_of(path),
          .channels = channels,
          .first_channel = 0,
          .channels_option = argument,
          .raw_advice = "load it with NumPy and use unecho.cancel"};
}

/// Hands all samples to `take`, in blocks. Returns the rate, the channel count and the warnings.
nb::tuple read_file(const nb::bytes& path, const nb::callable& take) {
  constexpr std::size_t kBlockFrames = 1 << 16;
  const auto options = input_options(path, {}, "");
  int rate_hz = 0;
  std::size_t channels = 0;
  const auto warnings = run_file_work([&] {
    files::ByteSource source(files::File::open_input(options.path));
    files::AudioInput input(source, options);
    rate_hz = input.sample_rate_hz();
    channels = input.channels().size();
    std::vector<float> block(kBlockFrames * channels);
    std::int64_t position = 0;
    while (const std::size_t frames = input.read(position, block)) {
      position += static_cast<std::int64_t>(frames);
      const nb::gil_scoped_acquire gil;
      take(nb::bytes(block.data(), frames * channels * sizeof(float)));
    }
    return input.conclude();
  });
  return nb::make_tuple(rate_hz, channels, decoded(warnings));
}

/// Calls `before_writing` once the inputs have proved readable. Returns the stats, the summary and
/// the warnings.
nb::tuple cancel_file(const Config& config, Mode mode, const nb::bytes& far_path,
                      const std::vector<int>& pick_far, const nb::bytes& mic_path,
                      const std::vector<int>& pick_mic, const nb::bytes& draft_path,
                      const nb::bytes& out_name, int container,
                      const nb::callable& before_writing) {
  const auto far_options = input_options(far_path, pick_far, "pick_far");
  const auto mic_options = input_options(mic_path, pick_mic, "pick_mic");
  const std::string draft = text_of(draft_path);
  const std::string name = text_of(out_name);
  auto next_check = std::chrono::steady_clock::now();
  const auto check_signals = [&next_check](bool /*analysing*/, double /*done_s*/) {
    if (std::chrono::steady_clock::now() >= next_check) {
      const nb::gil_scoped_acquire gil;
      if (PyErr_CheckSignals() != 0) {
        throw nb::python_error();
      }
      next_check = std::chrono::steady_clock::now() + kSignalCheckInterval;
    }
  };
  const files::Outcome outcome = run_file_work([&] {
    files::Job job(far_options, mic_options);
    job.prepare(config, mode);
    {
      const nb::gil_scoped_acquire gil;
      before_writing();
    }
    return job.run(files::File::create(draft, name), true, container, check_signals);
  });
  return nb::make_tuple(outcome.stats, files::summarise(outcome, kKeywords),
                        decoded(outcome.warnings));
}

}  // namespace

const files::sf::Api& files::sf::api() { return borrowed_api; }

void bind_files(nb::module_& module) {
  module.def("borrow_sndfile", &borrow_sndfile);
  module.def("container_named", [](const nb::bytes& extension) {
    return files::container_named(text_of(extension)).value_or(0);
  });
  module.def("read_file", &read_file);
  module.def("cancel_file", &cancel_file);
}

}  // namespace unecho
