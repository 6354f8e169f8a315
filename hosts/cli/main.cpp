#include <cstdio>
#include <exception>
#include <new>
#include <stdexcept>

#include "arguments.hpp"
#include "cancel.hpp"
#include "file.hpp"
#include "report.hpp"

namespace unecho::cli {
namespace {

constexpr int kBadFile = 1;
constexpr int kBadOption = 2;

void run(const Arguments& arguments) {
  const bool stdout_is_taken =
      is_standard_output(arguments.out) || (arguments.dump && is_standard_output(*arguments.dump));
  const Outcome outcome = cancel(arguments);
  for (const std::string& warning : outcome.warnings) {
    std::fprintf(stderr, "unecho: warning: %s\n", warning.c_str());
  }
  if (arguments.json || !arguments.quiet) {
    const std::string line = (arguments.json ? json_line : summary_line)(arguments, outcome);
    std::FILE* stream = stdout_is_taken ? stderr : stdout;
    if (std::fprintf(stream, "%s\n", line.c_str()) < 0 || std::fflush(stream) != 0) {
      throw_errno("wrote " + arguments.out + ", but cannot print the summary");
    }
  }
}

int fail(const std::exception& error, int status) {
  std::fprintf(stderr, "unecho: %s\n", error.what());
  return status;
}

}  // namespace
}  // namespace unecho::cli

int main(int count, char** words) {
  using namespace unecho::cli;
  try {
    if (const auto arguments = parse_arguments(unecho::cli::os::start_command(count, words))) {
      run(*arguments);
    }
    return 0;
  } catch (const std::invalid_argument& error) {
    return fail(error, kBadOption);
  } catch (const std::bad_alloc&) {
    std::fputs("unecho: there is not enough memory. Close other programs, or use fewer channels\n",
               stderr);
    return kBadFile;
  } catch (const std::exception& error) {
    return fail(error, kBadFile);
  }
}
