#include "cancel.hpp"

#include <stdexcept>

#include "job.hpp"
#include "platform/output_file.hpp"
#include "platform/signals.hpp"
#include "progress.hpp"

namespace unecho::cli {
namespace {

/// By any name: the same path, a symbolic or hard link, or a redirection.
void refuse_to_overwrite(const files::ByteSource& input, const std::string& out) {
  const auto status = files::output_status(out);
  if (status && status->identity == input.status().identity &&
      status->kind != files::FileStatus::Kind::kOther) {
    throw std::invalid_argument("--out " + out + " is the input " + input.name() +
                                ", which is never overwritten: choose another name");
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
  refuse_to_overwrite(job.far_bytes(), arguments.out);
  refuse_to_overwrite(job.mic_bytes(), arguments.out);
  prepare(job, arguments);

  files::OutputFile out(arguments.out);
  Progress progress(!arguments.quiet, job.duration_s());
  Outcome outcome = job.run(out.file(), out.seekable(), arguments.container,
                            [&progress](bool analysing, double done_s) {
                              progress.show(analysing ? "analysing " : "cancelling", done_s);
                            });
  out.commit();
  if (outcome.stats.non_finite_samples > 0) {
    outcome.warnings.push_back("NaN or infinite input samples were taken as silence: " +
                               std::to_string(outcome.stats.non_finite_samples));
  }
  return outcome;
}

}  // namespace unecho::cli
