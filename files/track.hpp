#pragma once

#include "media.hpp"

namespace unecho::files {

/// How a front end spells the options of far or of mic.
struct TrackNames {
  std::string file, track, channels;
  std::string raw_advice;  ///< What to do with a file that has no header.
  int first_channel = 1;   ///< The number that its users count channels from.
};

/// What the user said about far or mic.
struct TrackChoice {
  TrackNames names;
  Input* input = nullptr;
  std::optional<int> track{};   ///< Counted from 1.
  std::vector<int> channels{};  ///< Empty for all.
  std::optional<RawFormat> raw{};
};

/// The chosen channels of one track, on its file's timeline. Every failure names the file.
class Track {
 public:
  explicit Track(TrackChoice choice);

  [[nodiscard]] const TrackChoice& choice() const { return choice_; }
  [[nodiscard]] const std::string& name() const { return choice_.input->name; }
  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] const std::vector<int>& channels() const { return channels_; }  ///< From 0.
  /// As read, once the end was reached. Until then as announced, or zero.
  [[nodiscard]] double duration_s() const;
  /// Such as "track 1 with 1 channel, track 2 with 2 channels".
  [[nodiscard]] std::string contents() const;

  /// Shorter than `frames` only at the end, and valid until the next call. Going back by more than
  /// two seconds decodes the file again, but of a pipe only the first 30 s come again.
  std::span<const float> read(std::int64_t first_frame, std::int64_t frames);

  /// What the user should know about the file. Call it when all reading is done.
  [[nodiscard]] std::vector<std::string> conclude();

 private:
  void restart();
  bool decode_more();
  void place(const Block& block);
  [[nodiscard]] std::int64_t end() const { return first_ + held_.size() / channels_.size(); }

  TrackChoice choice_;
  std::optional<std::int64_t> wav_end_;  // as its header announces it
  std::string tag_;                      // its first four bytes
  bool to_the_end_ = false;
  std::unique_ptr<Decoder> decoder_;
  Header header_;
  int held_channels_ = 0;
  std::vector<int> channels_;
  std::vector<float> start_, held_;  // of a pipe; from frame first_ on
  std::int64_t first_ = 0;
  std::int64_t silence_ = 0;  // frames that come before pending_
  std::span<const float> pending_;
  double clock_offset_s_ = 0;
  std::optional<std::int64_t> length_;
  double filled_s_ = 0, dropped_s_ = 0;
  bool damaged_ = false, converted_ = false;
};

}  // namespace unecho::files
