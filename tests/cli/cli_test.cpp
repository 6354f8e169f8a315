// The unecho command, run through a shell as a user runs it.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sndfile.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <map>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include "audio_output.hpp"
#include "core/stream/signals.hpp"
#include "layout/wav_header.hpp"

namespace unecho {
namespace {

using namespace testing;
namespace fs = std::filesystem;

constexpr int kRateHz = 8000;
constexpr int kWav16 = int{SF_FORMAT_WAV} | SF_FORMAT_PCM_16;
constexpr int kWavFloat = int{SF_FORMAT_WAV} | SF_FORMAT_FLOAT;
constexpr std::size_t kWavHeaderBytes = 44;

struct Audio {
  Signal samples;
  int format = kWav16;
  int channels = 1;
  int rate_hz = kRateHz;
};

void save(const std::string& path, const Audio& audio) {
  SF_INFO info{0, audio.rate_hz, audio.channels, audio.format, 0, 0};
  SNDFILE* file = sf_open(path.c_str(), SFM_WRITE, &info);
  ASSERT_NE(file, nullptr) << path << ": " << sf_strerror(nullptr);
  sf_write_float(file, audio.samples.data(), std::ssize(audio.samples));
  sf_close(file);
}

Audio load(const std::string& path) {
  SF_INFO info{};
  SNDFILE* file = sf_open(path.c_str(), SFM_READ, &info);
  if (file == nullptr) {
    ADD_FAILURE() << path << ": " << sf_strerror(nullptr);
    return {};
  }
  Audio audio{Signal(info.frames * info.channels), info.format, info.channels, info.samplerate};
  sf_read_float(file, audio.samples.data(), std::ssize(audio.samples));
  sf_close(file);
  return audio;
}

std::string bytes_of(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

void save_bytes(const std::string& path, const std::string& bytes) {
  std::ofstream(path, std::ios::binary) << bytes;
}

std::set<fs::path> files_here() { return {fs::directory_iterator("."), fs::directory_iterator()}; }

::testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos
             ? ::testing::AssertionSuccess()
             : ::testing::AssertionFailure() << '"' << part << "\" is not in: " << text;
}

/// Each test runs in a new folder that holds far.wav and mic.wav.
class Command : public ::testing::Test {
 protected:
  struct Run {
    int status;
    std::string out;
    std::string err;
  };

  void SetUp() override {
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    fs::create_directory(folder_ + "/work");
    fs::current_path(folder_ + "/work");
    save("far.wav", {call().far});
    save("mic.wav", {call().mic});
  }

  void TearDown() override {
    fs::current_path(fs::temp_directory_path());
    fs::remove_all(folder_);
  }

  static const Call& call() {
    static const Call call = make_call({.seconds = 3, .sample_rate_hz = kRateHz});
    return call;
  }

  /// `script` may use $unecho and `cancel`.
  static Run shell(const std::string& script) {
    const std::string line = "unecho='" UNECHO_COMMAND
                             "'; cancel() { \"$unecho\" cancel \"$@\"; }; (" +
                             script + ") </dev/null >../stdout 2>../stderr";
    const int status = std::system(line.c_str());
    return {WEXITSTATUS(status), bytes_of("../stdout"), bytes_of("../stderr")};
  }

  /// Runs a script that must succeed, and returns out.wav.
  static Audio output_of(const std::string& script) {
    fs::remove("out.wav");
    const Run run = shell(script);
    EXPECT_EQ(run.status, 0) << script << "\n" << run.err;
    return load("out.wav");
  }

  static Signal plain_output() {
    return output_of("cancel --far far.wav --mic mic.wav --out out.wav").samples;
  }

  /// The script must fail, name `cause`, and leave the folder and an earlier out.wav as they were.
  static void expect_refusal(const std::string& script, int status, const std::string& cause) {
    SCOPED_TRACE(script);
    save_bytes("out.wav", "earlier result");
    const auto before = files_here();
    const Run run = shell(script);
    EXPECT_EQ(run.status, status);
    EXPECT_TRUE(mentions(run.err, cause));
    EXPECT_EQ(bytes_of("out.wav"), "earlier result");
    EXPECT_EQ(files_here(), before);
  }

 private:
  std::string folder_ = fs::temp_directory_path() / "unecho-test-XXXXXX";
};

TEST_F(Command, CancelsTheEchoAndSumsUpInOneLine) {
  const Run run = shell("cancel --far far.wav --mic mic.wav --out out.wav");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_TRUE(mentions(run.out, "out.wav: 3.0 s, echo reduced by"));
  EXPECT_TRUE(mentions(run.out, "delay 40 ms\n"));
  EXPECT_EQ(run.err, "");
  const Audio out = load("out.wav");
  EXPECT_EQ(out.format, kWav16);
  ASSERT_EQ(out.samples.size(), call().mic.size());
  EXPECT_GT(erle_db(call(), out.samples, 2, 3), 20);
  EXPECT_EQ(shell("cancel --far far.wav --mic mic.wav --out out.wav --quiet").out, "");
}

TEST_F(Command, PrintsItsHelpAndVersion) {
  EXPECT_TRUE(mentions(shell("$unecho --help").out, "unecho cancel --far"));
  EXPECT_TRUE(mentions(shell("cancel --help").out, "--tail-ms"));
  EXPECT_TRUE(shell("$unecho --version").out.starts_with("unecho "));
  expect_refusal("$unecho", 2, "unecho cancel");
}

TEST_F(Command, SuggestsSwappedFilesWhenItFindsNoEcho) {
  EXPECT_TRUE(mentions(shell("cancel --far mic.wav --mic far.wav --out out.wav").out, "swapped"));
}

TEST_F(Command, EscapesFileNamesInJson) {
  fs::copy_file("mic.wav", "a\"b\\c\n\xff\xc3\xa9.wav");
  const Run run = shell("cancel --far far.wav --mic a*.wav --out out.wav --json --quiet");
  EXPECT_TRUE(mentions(run.out, "\"mic\":\"a\\\"b\\\\c\\n\xef\xbf\xbd\xc3\xa9.wav\""));
  EXPECT_TRUE(mentions(run.out, "\"echo_found\":true"));
  EXPECT_TRUE(mentions(run.out, "\"second_echo\":false"));
  EXPECT_EQ(run.out.find('\n'), run.out.size() - 1);
}

TEST_F(Command, RefusesABadOptionByName) {
  const std::string start = "cancel --far far.wav --mic mic.wav --out out.wav ";
  for (const std::string option :
       {"--method nlms", "--paper", "--tail-ms 9999", "--tail-ms nan", "--taps 1.5",
        "--taps 99999999999", "--hop-ms 7", "--order 3", "--delay-ms -5", "--suppression max",
        "--low-latency --frame-ms 20", "--low-latency --method auxiva",
        "--noise-reduction --paper --method auxiva", "--mic-channels 2", "--far-channels 1,",
        "--mic-raw s16le", "--out-type mkv", "--bogus"}) {
    expect_refusal(start + option, 2, option.substr(0, option.find(' ')));
  }
  expect_refusal("cancel --far far.wav --out out.wav", 2, "--mic");
  expect_refusal("cancel --far far.wav --mic mic.wav --out out.xyz", 2, "out.xyz");
}

TEST_F(Command, RefusesABadFileByName) {
  save_bytes("empty.wav", "");
  save_bytes("text.wav", std::string(500, 'x'));
  save_bytes("cut.wav", bytes_of("mic.wav").substr(0, 20));
  save("no-audio.wav", {});
  save("slow.wav", {Signal(100), kWav16, 1, 4000});
  save("wide.wav", {Signal(900), kWav16, 9});
  fs::create_directory("folder.wav");
  for (const std::string name : {"missing.wav", "empty.wav", "text.wav", "cut.wav", "no-audio.wav",
                                 "slow.wav", "wide.wav", "folder.wav"}) {
    expect_refusal("cancel --far far.wav --out out.wav --mic " + name, 1, name);
  }
  expect_refusal("cancel --far text.wav --mic mic.wav --out out.wav", 1, "--far-raw");
  expect_refusal("cancel --far wide.wav --mic mic.wav --out out.wav", 1, "--far-channels");
  expect_refusal("cancel --far far.wav --mic mic.wav --out no/out.wav", 1, "no/out.wav");
  expect_refusal("cancel --far far.wav --mic mic.wav --out folder.wav", 1, "folder.wav");
}

TEST_F(Command, NeverOverwritesAnInputByAnyName) {
  const std::string mic = bytes_of("mic.wav");
  fs::create_symlink("mic.wav", "soft.wav");
  fs::create_hard_link("mic.wav", "hard.wav");
  for (const std::string out : {"mic.wav", "./far.wav", "soft.wav", "hard.wav", "- >>mic.wav"}) {
    expect_refusal("cancel --far far.wav --mic mic.wav --out " + out, 2, "never overwritten");
  }
  expect_refusal("cancel --far far.wav --mic - --out mic.wav <mic.wav", 2, "never overwritten");
  EXPECT_EQ(bytes_of("mic.wav"), mic);
}

TEST_F(Command, WritesThroughALinkAndKeepsThePermissions) {
  save_bytes("private.wav", "earlier result");
  fs::permissions("private.wav", fs::perms{0640});
  fs::create_symlink("private.wav", "link.wav");
  ASSERT_EQ(shell("cancel --far far.wav --mic mic.wav --out link.wav").status, 0);
  EXPECT_TRUE(fs::is_symlink("link.wav"));
  EXPECT_EQ(fs::status("private.wav").permissions(), fs::perms{0640});
  EXPECT_EQ(load("private.wav").samples.size(), call().mic.size());

  ASSERT_EQ(shell("umask 022; cancel --far far.wav --mic mic.wav --out new.wav").status, 0);
  EXPECT_EQ(fs::status("new.wav").permissions(), fs::perms{0644});
}

TEST_F(Command, LeavesNoPartialFileWhenTheDiskIsFull) {
  for (const std::string type : {"wav", "flac", "ogg"}) {
    expect_refusal(
        "ulimit -f 4; cancel --far far.wav --mic mic.wav --out out.wav --out-type " + type, 1,
        "cannot write out.wav");
  }
  expect_refusal("cancel --far far.wav --mic mic.wav --out - >/dev/full", 1, "No space left");
}

/// Starts the command with `options`, to write out.wav.
pid_t start_command(const std::string& options) {
  const std::string line =
      "exec '" UNECHO_COMMAND "' cancel --quiet --out out.wav 2>../stderr " + options;
  const pid_t child = fork();
  if (child == 0) {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      std::signal(number, SIG_DFL);
    }
    execl("/bin/sh", "sh", "-c", line.c_str(), nullptr);
    _exit(1);
  }
  return child;
}

int wait_for(pid_t child) {
  int status = 0;
  waitpid(child, &status, 0);
  return status;
}

/// Returns once the reader has taken `bytes` from the FIFO.
void feed(const files::File& fifo, const std::string& bytes) {
  fifo.write(bytes);
  for (int unread = 0; ioctl(fifo.descriptor(), FIONREAD, &unread) == 0 && unread > 0;) {
    usleep(1000);
  }
}

TEST_F(Command, LeavesNoPartialFileWhenItIsInterruptedInAFile) {
  ASSERT_EQ(shell("mkfifo slow").status, 0);
  save_bytes("out.wav", "earlier result");
  const auto before = files_here();
  for (const int number : {SIGINT, SIGTERM}) {
    const pid_t child =
        start_command("--far slow --far-raw s16le:8000 --mic mic.wav --dump dump.csv");
    const std::ofstream held_open("slow");
    while (files_here().size() < before.size() + 2) {
      usleep(1000);
    }
    kill(child, number);
    const int status = wait_for(child);
    EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == number);
    EXPECT_EQ(files_here(), before);
    EXPECT_EQ(bytes_of("out.wav"), "earlier result");
  }
}

TEST_F(Command, KeepsARecordingFromAPipeWhenItIsInterrupted) {
  ASSERT_EQ(shell("mkfifo live").status, 0);
  for (const auto& [number, options] :
       {std::pair{SIGINT, ""}, {SIGTERM, ""}, {SIGHUP, ""}, {SIGINT, "--offline"}}) {
    const std::string start = std::string("--far far.wav ") + options;
    const Signal expected = output_of("cancel --mic mic.wav --out out.wav " + start).samples;
    save_bytes("out.wav", "earlier result");
    const auto before = files_here();
    const pid_t child = start_command(start + " --mic live");
    // A recorder that was to run for longer, and that keeps its pipe open.
    const files::File recorder(open("live", O_WRONLY), "live");
    feed(recorder, bytes_of("mic.wav").replace(40, 4, std::string("\0\0\0\1", 4)));
    kill(child, number);
    kill(child, number);  // as `timeout` does
    EXPECT_EQ(wait_for(child), 0) << number << options;
    EXPECT_EQ(bytes_of("../stderr"), "");
    EXPECT_EQ(files_here(), before);
    const Audio out = load("out.wav");
    EXPECT_EQ(out.format, kWav16);
    EXPECT_EQ(out.samples, expected);
  }
}

TEST_F(Command, KeepsAnEarlierFileWhenAPipeIsInterruptedBeforeItsAudio) {
  ASSERT_EQ(shell("mkfifo live").status, 0);
  save_bytes("out.wav", "earlier result");
  const pid_t child = start_command("--far far.wav --mic live");
  const files::File recorder(open("live", O_WRONLY), "live");
  feed(recorder, bytes_of("mic.wav").substr(0, kWavHeaderBytes));
  kill(child, SIGINT);
  EXPECT_EQ(WEXITSTATUS(wait_for(child)), 1);
  EXPECT_TRUE(mentions(bytes_of("../stderr"), "live holds no audio"));
  EXPECT_EQ(bytes_of("out.wav"), "earlier result");
}

TEST_F(Command, ReadsAWavFileToItsEndIfItsSizesAreWrong) {
  const Signal expected = plain_output();
  for (const std::string& size :
       {std::string(4, '\0'), std::string(4, '\xff'), std::string("\x00\xf0\xff\x7f", 4),
        std::string("\x00\x10\0\0", 4)}) {
    save_bytes("open.wav", bytes_of("mic.wav").replace(4, 4, size).replace(40, 4, size));
    EXPECT_EQ(output_of("cancel --far far.wav --mic open.wav --out out.wav").samples, expected);
    EXPECT_TRUE(mentions(bytes_of("../stderr"), "open.wav was not finished"));
  }
  save_bytes("cut.wav", bytes_of("mic.wav").substr(0, kWavHeaderBytes + 2001));
  EXPECT_EQ(output_of("cancel --far far.wav --mic cut.wav --out out.wav").samples.size(), 1000U);
  EXPECT_TRUE(mentions(bytes_of("../stderr"), "cut.wav is cut short"));
}

TEST_F(Command, DoesNotTakeMetadataForAudio) {
  save_bytes("tagged.wav",
             bytes_of("mic.wav") + std::string("id3 \x00\x20\0\0", 8) + std::string(0x2000, 'x'));
  EXPECT_EQ(output_of("cancel --far far.wav --mic tagged.wav --out out.wav").samples,
            plain_output());
}

TEST_F(Command, KeepsTheSampleFormatWhereTheContainerCan) {
  struct Case {
    int mic;
    std::string out;
    int expected;
  };
  const auto format = [](int container, int subtype) { return container | subtype; };
  for (const auto& [mic, out, expected] : {
           Case{format(SF_FORMAT_FLAC, SF_FORMAT_PCM_24), "a.WAV",
                format(SF_FORMAT_WAV, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "b.flac", format(SF_FORMAT_FLAC, SF_FORMAT_PCM_24)},
           Case{kWavFloat, "c.caf", format(SF_FORMAT_CAF, SF_FORMAT_FLOAT)},
           Case{format(SF_FORMAT_AIFF, SF_FORMAT_PCM_S8), "d.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_PCM_U8)},
           Case{format(SF_FORMAT_AU, SF_FORMAT_ULAW), "e.wav",
                format(SF_FORMAT_WAV, SF_FORMAT_ULAW)},
           Case{format(SF_FORMAT_OGG, SF_FORMAT_VORBIS), "f", kWav16},
           Case{kWav16, "g.ogg", format(SF_FORMAT_OGG, SF_FORMAT_VORBIS)},
       }) {
    save("named.mp3", {noise(3002, 0.1F, 1), mic});
    ASSERT_EQ(shell("cancel --far far.wav --mic named.mp3 --out " + out).status, 0) << out;
    EXPECT_EQ(load(out).format, expected) << out;
    EXPECT_EQ(load(out).samples.size(), 3002U) << out;
  }
}

TEST_F(Command, SaturatesIntegerOutput) {
  for (const int subtype : {SF_FORMAT_PCM_U8, SF_FORMAT_PCM_16, SF_FORMAT_PCM_24, SF_FORMAT_PCM_32,
                            SF_FORMAT_ULAW, SF_FORMAT_ALAW}) {
    const auto file = files::File::create("out.wav", "out.wav");
    files::AudioOutput output(file, true, {0, kRateHz, 1, SF_FORMAT_WAV | subtype}, 4);
    output.write(Signal{1, -1, 7, -7});
    output.finish();
    const Signal samples = load("out.wav").samples;
    ASSERT_EQ(samples.size(), 4U);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      EXPECT_NEAR(samples[i], i % 2 == 0 ? 1 : -1, 0.03) << subtype;
    }
  }
}

TEST_F(Command, MakesRoomForMoreThan4GibInWavAndRefusesItInAiff) {
  constexpr std::int64_t kFrames = std::int64_t{1} << 31;
  const auto file = files::File::create("out.wav", "out.wav");
  files::AudioOutput(file, true, {0, kRateHz, 1, kWav16}, kFrames).finish();
  EXPECT_TRUE(mentions(bytes_of("out.wav"), "WAVEJUNK"));  // where RF64 puts its sizes

  const std::string large =
      files::growing_wav_header(files::wav_format(1, kRateHz, 1, 2), 2 * kFrames);
  ASSERT_EQ(large.size(), fs::file_size("out.wav"));
  file.write(large, 0);
  fs::resize_file("out.wav", large.size() + 2 * kFrames);  // which takes no room
  SF_INFO info{};
  sf_close(sf_open("out.wav", SFM_READ, &info));
  EXPECT_EQ(info.format, int{SF_FORMAT_RF64} | SF_FORMAT_PCM_16);
  EXPECT_EQ(info.frames, kFrames);

  const files::sf::Info aiff{0, kRateHz, 1, int{SF_FORMAT_AIFF} | SF_FORMAT_PCM_16};
  EXPECT_THROW(files::AudioOutput(file, true, aiff, kFrames), std::runtime_error);
}

TEST_F(Command, WarnsOfNonFiniteSamples) {
  Signal mic = call().mic;
  mic[100] = std::numeric_limits<float>::quiet_NaN();
  save("mic.wav", {mic, kWavFloat});
  EXPECT_GT(erle_db(call(), plain_output(), 2, 3), 20);
  EXPECT_TRUE(mentions(bytes_of("../stderr"), "taken as silence: 1\n"));
}

TEST_F(Command, TakesMicAndFarFromOneFileOrPipe) {
  const Signal expected = plain_output();
  save("both.wav",
       {interleaved({noise(call().mic.size(), 0.1F, 1), call().far, call().mic}), kWav16, 3});
  const std::string picks = " --far-channels 2 --mic-channels 3 --out out.wav";
  EXPECT_EQ(output_of("cancel --far both.wav --mic both.wav" + picks).samples, expected);
  EXPECT_EQ(output_of("cat both.wav | cancel --far - --mic -" + picks).samples, expected);
}

TEST_F(Command, WorksInAPipe) {
  const Signal expected = plain_output();
  save("mic.aiff", {load("mic.wav").samples, int{SF_FORMAT_AIFF} | SF_FORMAT_FLOAT});
  save_bytes("open.wav", bytes_of("mic.wav").replace(40, 4, std::string(4, '\xff')));
  const std::string start = " | cancel --far far.wav --mic - ";
  EXPECT_EQ(output_of("cat open.wav" + start + "--out - | cat >out.wav").samples, expected);
  EXPECT_TRUE(mentions(bytes_of("../stderr"), "echo reduced"));
  EXPECT_EQ(output_of("cat mic.wav" + start + "--out - --out-type flac | cat >out.wav").samples,
            expected);
  EXPECT_GT(ratio_db(call().mic, output_of("cat mic.aiff" + start + "--out out.wav").samples), 10);
  EXPECT_EQ(output_of("mkfifo fifo.wav; cat fifo.wav >out.wav & cat mic.wav" + start +
                      "--out fifo.wav; wait")
                .samples,
            expected);
  EXPECT_TRUE(fs::is_fifo("fifo.wav"));

  const std::string raw = bytes_of("out.wav").substr(kWavHeaderBytes);
  EXPECT_TRUE(shell("tail -c +45 mic.wav" + start + "--mic-raw s16le:8000 --out -").out == raw);
}

TEST_F(Command, FindsAnOffsetOfflineInAPipeAndInALossyFile) {
  Signal far = call().far;
  far.insert(far.begin(), 2 * kRateHz, 0.0F);
  save("early.ogg", {far, int{SF_FORMAT_OGG} | SF_FORMAT_VORBIS});
  const Audio out =
      output_of("cat mic.wav | cancel --far early.ogg --mic - --out out.wav --offline");
  EXPECT_TRUE(mentions(bytes_of("../stdout"), "delay -1960 ms"));
  ASSERT_EQ(out.samples.size(), call().mic.size());
  EXPECT_GT(erle_db(call(), out.samples, 0, 1), 15);
}

/// The columns of a CSV file, by name. An empty cell is NaN.
std::map<std::string, std::vector<double>> read_columns(const std::string& path) {
  std::ifstream file(path);
  std::string header;
  std::getline(file, header);
  std::map<std::string, std::vector<double>> columns;
  for (std::string line; std::getline(file, line);) {
    std::istringstream names(header);
    std::istringstream cells(line);
    for (std::string name, cell;
         std::getline(names, name, ',') && std::getline(cells, cell, ',');) {
      columns[name].push_back(cell.empty() ? std::nan("") : std::stod(cell));
    }
  }
  return columns;
}

TEST_F(Command, DumpsLevelsThatLineUpWithTheOutputInBothModes) {
  const Signal mic = interleaved({call().mic, shifted(call().mic, 3)});
  save("mic.wav", {mic, kWavFloat, 2});
  for (const std::string mode : {"", " --offline"}) {
    const std::string start = "cancel --far far.wav --mic mic.wav --out out.wav" + mode;
    const Signal out = output_of(start).samples;
    EXPECT_EQ(output_of(start + " --dump dump.csv").samples, out);
    auto dump = read_columns("dump.csv");
    ASSERT_EQ(dump["time_s"].size(), 375U);
    for (const auto& [column, track] : {std::pair{"mic_db", &mic}, {"out_db", &out}}) {
      const Signal full_scale(mic.size() / 375, 1);
      for (std::size_t row = 0; row < 375; ++row) {
        const auto piece = std::span(*track).subspan(row * full_scale.size(), full_scale.size());
        ASSERT_NEAR(dump[column].at(row), std::max(ratio_db(piece, full_scale), -120.0), 0.06)
            << column << row;
      }
    }
    EXPECT_EQ(dump["time_s"].back(), 3);
    EXPECT_NEAR(dump["delay_ms"].back(), 40, 1);
    EXPECT_EQ(std::isnan(dump["delay_ms"].front()), mode.empty());
  }
}

TEST_F(Command, DumpsEachVerdictWhenItHolds) {
  Signal mic = call().mic;
  std::fill_n(mic.begin() + 2 * kRateHz, kRateHz / 4, 0.0F);
  std::fill_n(mic.begin() + 5 * kRateHz / 2, 5, 1.0F);
  save("mic.wav", {mic, kWavFloat});
  ASSERT_EQ(shell("cancel --far far.wav --mic mic.wav --out out.wav --dump - >dump.csv").status, 0);
  EXPECT_TRUE(mentions(bytes_of("../stderr"), "out.wav: 3.0 s"));
  auto dump = read_columns("dump.csv");
  const auto share = [&dump](const char* column, double from_s, double to_s) {
    double rows = 0;
    double sum = 0;
    for (std::size_t row = 0; row < dump["time_s"].size(); ++row) {
      if (dump["time_s"][row] > from_s && dump["time_s"][row] <= to_s) {
        sum += dump[column].at(row);
        ++rows;
      }
    }
    return sum / rows;
  };
  EXPECT_GT(share("cancelling", 1, 1.9), 0.5);
  EXPECT_GT(share("far_audible", 1, 1.9), 0.5);
  EXPECT_EQ(share("cancelling", 2.05, 2.2), 0);
  EXPECT_EQ(share("mic_muted", 0, 1.9), 0);
  EXPECT_EQ(share("mic_muted", 2.05, 2.2), 1);
  EXPECT_EQ(share("mic_muted", 2.3, 3), 0);
  EXPECT_EQ(share("mic_clipping", 0, 2.4), 0);
  EXPECT_GT(share("mic_clipping", 2.4, 2.6), 0);
}

TEST_F(Command, NeverDumpsOverAnInputOrTheOutput) {
  const std::string mic = bytes_of("mic.wav");
  fs::create_hard_link("mic.wav", "hard.csv");
  fs::create_symlink("new.wav", "dangling.csv");
  fs::create_directory_symlink(".", "here");
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  for (const std::string names : {"--out out.wav --dump far.wav", "--out out.wav --dump hard.csv",
                                  "--out out.wav --dump - >>mic.wav"}) {
    expect_refusal(start + names, 2, "never overwritten");
  }
  for (const std::string names :
       {"--out out.wav --dump ./out.wav", "--out new.wav --dump here/new.wav",
        "--out new.wav --dump dangling.csv", "--out - --dump -", "--out - --dump /dev/stdout"}) {
    expect_refusal(start + names, 2, "is the same file as --out");
  }
  EXPECT_EQ(bytes_of("mic.wav"), mic);
}

TEST_F(Command, ChangesNeitherFileWhenOneCannotBeWritten) {
  const std::string start = "cancel --far far.wav --mic mic.wav ";
  expect_refusal(start + "--out out.wav --dump no/dump.csv", 1, "no/dump.csv");
  expect_refusal(start + "--out out.wav --dump .", 1, "directory");
  expect_refusal(start + "--out out.wav --dump /dev/full", 1, "No space left");
  expect_refusal(start + "--dump out.wav --out - >/dev/full", 1, "No space left");
  expect_refusal("ulimit -f 4; " + start + "--out /dev/null --dump out.wav", 1,
                 "cannot write out.wav");
}

}  // namespace
}  // namespace unecho
