#include "cancel.hpp"

#include <optional>
#include <stdexcept>

#include "job.hpp"
#include "platform/output_file.hpp"
#include "platform/signals.hpp"
#include "progress.hpp"

namespace unecho::cli {
namespace {

/// By any name: the same path, a symbolic or hard link, or a redirection.
void refuse_to_overwrite(const files::Job& job, const std::string& flag, const std::string& path) {
  const auto status = files::output_status(path);
  if (!status || status->kind == files::FileStatus::Kind::kOther) {
    return;
  }
  const bool is_far = status->identity == job.far_bytes().status().identity;
  if (is_far || status->identity == job.mic_bytes().status().identity) {
    throw std::invalid_argument(flag + " " + path + " is the input " +
                                (is_far ? job.far_bytes() : job.mic_bytes()).name() +
                                ", which is never overwritten: choose another name");
  }
}

void check_outputs(const files::Job& job, const Arguments& arguments) {
  refuse_to_overwrite(job, "--out", arguments.out);
  if (arguments.dump) {
    refuse_to_overwrite(job, "--dump", *arguments.dump);
    if (files::is_same_output(*arguments.dump, arguments.out)) {
      throw std::invalid_argument("--dump " + *arguments.dump + " is the same file as --out " +
                                  arguments.out + ": choose another name");
    }
  }
}

/// While mic comes from a pipe, Ctrl-C is the end of the recording, which cannot be made again.
void prepare(files::Job& job, const Arguments& arguments) {
  if (!job.mic_bytes().size()) {
    files::take_interrupt_as_stop();
  }
  try {
    job.prepare(arguments.config, arguments.offline ? Mode::kOffline : Mode::kCausal);
  } catch (const files::BadSetting& error) {
    throw std::invalid_argument(with_flag_names(error.what()));
  }
  if (job.mic_bytes().size()) {  // all of it has arrived
    files::expect_no_more_stop();
  }
}

}  // namespace

Outcome cancel(const Arguments& arguments) {
  files::Job job(arguments.far, arguments.mic, files::stop_requested);
  check_outputs(job, arguments);
  prepare(job, arguments);

  files::OutputFile out(arguments.out, files::OutputFile::Content::kAudio);
  std::optional<files::OutputFile> dump;
  if (arguments.dump) {
    dump.emplace(*arguments.dump, files::OutputFile::Content::kText);
  }
  Progress progress(!arguments.quiet, job.duration_s());
  Outcome outcome = job.run(
      out.file(), out.seekable(), arguments.container,
      [&progress](bool analysing, double done_s) {
        progress.show(analysing ? "analysing " : "cancelling", done_s);
      },
      dump ? &dump->file() : nullptr);
  out.commit();  // first, as a recording from a pipe cannot be made again
  if (dump) {
    dump->commit();
  }
  if (outcome.stats.non_finite_samples > 0) {
    outcome.warnings.push_back("NaN or infinite input samples were taken as silence: " +
                               std::to_string(outcome.stats.non_finite_samples));
  }
  return outcome;
}

}  // namespace unecho::cli
