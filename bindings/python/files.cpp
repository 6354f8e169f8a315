// The file job for Python, whose decoders and encoders are the generators of _audio_files.py.
// Names and messages are bytes, as a file name need not be UTF-8.
#include "files.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <filesystem>
#include <fstream>

#include "job.hpp"

namespace nb = nanobind;

namespace unecho {
namespace {

using Gil = nb::gil_scoped_acquire;
using Choice = std::tuple<nb::bytes, std::optional<int>, std::vector<int>>;
constexpr files::OptionNames kKeywords{"far", "mic", "delay_ms", "paper=True", "offline=True"};

std::string text_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
nb::bytes bytes_of(std::span<const float> all) { return nb::bytes(all.data(), all.size_bytes()); }
nb::bytes bytes_of(const std::string& text) { return nb::bytes(text.data(), text.size()); }
nb::object decoded(const char* text) { return nb::steal(PyUnicode_DecodeFSDefault(text)); }

nb::list decoded(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) list.append(decoded(text.c_str()));
  return list;
}

/// Runs `work` without the GIL. A bad argument raises ValueError, and a bad file OSError.
auto run_file_work(const auto& work) {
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

struct Generator final : files::Decoder, files::Encoder {
  explicit Generator(const nb::object& made) : send(made.attr("send")) {}
  ~Generator() override {
    const Gil gil;
    send.reset();
    block.reset();
  }
  std::optional<files::Block> next() override {
    const Gil gil;
    if ((block = send(nb::none())).is_none()) return std::nullopt;
    const auto [bytes, time_s, converted, damaged] =
        nb::cast<std::tuple<nb::bytes, std::optional<double>, bool, bool>>(block);
    return files::Block{{static_cast<const float*>(bytes.data()), bytes.size() / sizeof(float)},
                        time_s,
                        converted,
                        damaged};
  }
  void write(std::span<const float> samples) override {
    const Gil gil;
    send(nb::make_tuple(bytes_of(samples), nb::none()));
  }
  void finish(const std::string& preamble) override {
    const Gil gil;
    send(nb::make_tuple(nb::none(), bytes_of(preamble)));
  }
  nb::object send, block;
};

struct File final : files::Input {
  File(nb::handle open, const std::string& path) : open_decoder(open) {
    const std::filesystem::path native(std::u8string(path.begin(), path.end()));
    name = path;
    size = std::filesystem::file_size(native);
    stream.open(native, std::ios::binary);
  }
  std::size_t read(std::int64_t offset, std::span<char> bytes) override {
    stream.clear();
    return stream.seekg(offset).read(bytes.data(), std::ssize(bytes)).gcount();
  }
  std::unique_ptr<files::Decoder> decode(int track, const std::optional<files::RawFormat>&,
                                         bool to_the_end) override {
    const Gil gil;
    auto decoder = std::make_unique<Generator>(open_decoder(bytes_of(name), track, to_the_end));
    using Fields = std::tuple<std::string, std::vector<int>, int, std::string, bool, double, bool,
                              std::int64_t>;
    decoder->header = std::apply([](auto... fields) { return files::Header{fields...}; },
                                 nb::cast<Fields>(decoder->send(nb::none())));
    return decoder;
  }
  nb::handle open_decoder;
  std::ifstream stream;
};

files::TrackChoice choice_of(const std::string& role, File& file, std::optional<int> track = {},
                             const std::vector<int>& channels = {}) {
  return {{role, role + "_track", "pick_" + role, "load it with NumPy and use unecho.cancel", 0},
          &file,
          track,
          channels};
}

/// Hands all samples to `take`, in blocks. Returns the rate, the channel count and the warnings.
nb::tuple read_file(nb::handle decode, const nb::bytes& path, nb::handle take) {
  const auto [rate_hz, channels, warnings] = run_file_work([&, name = text_of(path)] {
    File file(decode, name);
    files::Track track(choice_of("mic", file));
    constexpr std::int64_t kFrames = 1 << 12;
    for (std::int64_t at = 0; !track.read(at, 1).empty(); at += kFrames) {
      const auto samples = track.read(at, kFrames);
      const Gil gil;
      take(bytes_of(samples));
    }
    return std::tuple(track.header().sample_rate_hz, track.channels().size(), track.conclude());
  });
  return nb::make_tuple(rate_hz, channels, decoded(warnings));
}

/// Returns the stats, the summary and the warnings.
nb::tuple cancel_file(const Config& config, Mode mode, nb::handle decode, const Choice& far,
                      const Choice& mic, nb::handle encode, const nb::bytes& out,
                      const nb::bytes& extension) {
  const auto open = [&encode](const files::Encoding& how) -> std::unique_ptr<files::Encoder> {
    const Gil gil;
    auto encoder =
        std::make_unique<Generator>(encode(how.muxer, how.codecs, how.options, how.sample_rate_hz,
                                           how.channels, bytes_of(how.preamble)));
    return nb::cast<bool>(encoder->send(nb::none())) ? std::move(encoder) : nullptr;
  };
  const files::Destination destination{text_of(out), files::container_named(text_of(extension)),
                                       open};
  const std::string far_path = text_of(get<0>(far)), mic_path = text_of(get<0>(mic));
  const files::Outcome outcome = run_file_work([&] {
    File far_file(decode, far_path), mic_file(decode, mic_path);
    return files::Job(choice_of("far", far_file, get<1>(far), get<2>(far)),
                      choice_of("mic", far_path == mic_path ? far_file : mic_file, get<1>(mic),
                                get<2>(mic)),
                      config, mode, kKeywords)
        .run(destination, {});
  });
  return nb::make_tuple(outcome.stats, files::summarise(outcome, kKeywords),
                        decoded(outcome.warnings));
}

}  // namespace

void bind_files(nb::module_& module) {
  module.def("is_container", [](const nb::bytes& name) {
    return files::container_named(text_of(name)) != nullptr;
  });
  module.def("read_file", &read_file);
  module.def("cancel_file", &cancel_file);
}

}  // namespace unecho
