#include "cancel.hpp"

#include <optional>
#include <stdexcept>

#include "dump.hpp"
#include "ffmpeg/codecs.hpp"
#include "file.hpp"
#include "job.hpp"
#include "progress.hpp"
#include "text.hpp"

namespace unecho::cli {
namespace {

constexpr std::size_t kDumpBlockBytes = 1 << 14;

/// By any name: the same path, a symbolic or hard link, or a redirection.
bool is_same_file(const std::string& path, int stream, const std::string& other, int other_stream) {
  const auto status = status_of(path, stream), other_status = status_of(other, other_stream);
  return status && other_status && status->identity == other_status->identity &&
         status->kind != os::Status::Kind::kOther;
}

void check_outputs(const Arguments& arguments) {
  constexpr int kIn = os::kStandardInput, kOut = os::kStandardOutput;
  const auto refuse_to_overwrite = [&arguments](const std::string& flag, const std::string& path) {
    for (const std::string& input : {arguments.far_path, arguments.mic_path}) {
      if (is_same_file(path, kOut, input, kIn)) {
        throw std::invalid_argument(
            files::text(flag, " ", path, " is the input ", input,
                        ", which is never overwritten: choose another name"));
      }
    }
  };
  refuse_to_overwrite("--out", arguments.out);
  if (!arguments.dump) return;
  refuse_to_overwrite("--dump", *arguments.dump);
  if (is_same_file(*arguments.dump, kOut, arguments.out, kOut) ||
      (!status_of(arguments.out, kOut) &&
       os::is_same_name(os::resolve(*arguments.dump), os::resolve(arguments.out)))) {
    throw std::invalid_argument("--dump " + *arguments.dump + " is the same file as --out " +
                                arguments.out + ": choose another name");
  }
}

files::Job prepare(const Arguments& arguments, InputFile& far_file, InputFile& mic_file,
                   std::optional<Mode> mode) {
  files::TrackChoice far = arguments.far, mic = arguments.mic;
  far.input = &far_file;
  mic.input = &mic_file;
  if (mode == Mode::kOffline) {
    far_file.make_seekable();
    mic_file.make_seekable();
  }
  try {
    return {far, mic, arguments.config, mode, kFlags};
  } catch (const files::BadSetting& error) {
    throw std::invalid_argument(with_flag_names(error.what()));
  }
}

Outcome run(const Arguments& arguments, InputFile& far, InputFile& mic, std::optional<Mode> mode,
            OutputFile& out, OutputFile* dump) {
  files::Job job = prepare(arguments, far, mic, mode);
  // A recorder that got the same Ctrl-C may have closed its pipe before the signal arrives here.
  if (mic.piped && mic.size && far.size) os::end_pipes();

  // A recording from a pipe cannot be made again, so it has its own name from the start.
  const bool live = !mic.size;
  // Most containers say in their header what follows, so they reach a pipe when they are complete.
  const std::string_view type = arguments.container->extension;
  const bool flows = type == "wav" || type == "raw" || type == "pcm";
  std::optional<OutputFile> whole;
  OutputFile& sink = out.seekable() || live || flows ? out : whole.emplace();
  const auto open = [&sink](const files::Encoding& encoding) {
    return files::ffmpeg_encoder(
        encoding, [&sink](std::int64_t offset, auto bytes) { sink.write(bytes, offset); },
        sink.seekable());
  };
  std::string rows = dump_header();
  const auto commit = [&] {
    out.commit();
    if (dump != nullptr) dump->commit();
  };
  Progress progress(!arguments.quiet, job.duration_s());
  files::Listeners listeners{.progress = [&progress](bool analysing, double done_s) {
    progress.show(analysing ? "analysing " : "cancelling", done_s);
  }};
  if (live) listeners.output_is_sound = commit;
  if (dump != nullptr) {
    listeners.hop = [&](const auto&... hop) {
      if ((rows += dump_row(hop...)).size() >= kDumpBlockBytes)
        dump->write(std::exchange(rows, ""));
    };
  }
  Outcome outcome =
      job.run({out.name(), arguments.container, open, live, sink.seekable()}, listeners);
  if (!outcome.refusal.empty() && !live) return outcome;
  if (dump != nullptr) dump->write(rows);
  if (whole) whole->copy_to(out);
  commit();
  return outcome;
}

}  // namespace

Outcome cancel(const Arguments& arguments) {
  check_outputs(arguments);
  InputFile far(arguments.far_path);
  std::optional<InputFile> other;  // A pipe can be opened only once.
  const bool shared =
      arguments.far_path == arguments.mic_path ||
      is_same_file(arguments.far_path, os::kStandardInput, arguments.mic_path, os::kStandardInput);
  InputFile& mic = shared ? far : other.emplace(arguments.mic_path);

  std::optional<OutputFile> out(arguments.out), dump;
  if (os::is_terminal(out->descriptor())) {
    throw std::runtime_error("will not write audio to a terminal: redirect or pipe the output");
  }
  if (arguments.dump) dump.emplace(*arguments.dump);
  if (mic.piped) os::take_interrupt_as_stop();
  if (arguments.offline && mic.piped && out->seekable()) {
    // Until the pipe ends, the causal output stands in, so that no failure loses the recording.
    far.keep_all();
    mic.keep_all();
    run(arguments, far, mic, Mode::kCausal, *out, nullptr);
    out.emplace(arguments.out);
  }
  const auto mode = arguments.offline  ? Mode::kOffline
                    : arguments.causal ? Mode::kCausal
                                       : std::optional<Mode>();
  Outcome outcome = run(arguments, far, mic, mode, *out, dump ? &*dump : nullptr);
  if (!outcome.refusal.empty()) throw std::runtime_error(outcome.refusal);
  if (outcome.stats.non_finite_samples > 0) {
    outcome.warnings.push_back("NaN or infinite input samples were taken as silence: " +
                               std::to_string(outcome.stats.non_finite_samples));
  }
  return outcome;
}

}  // namespace unecho::cli
