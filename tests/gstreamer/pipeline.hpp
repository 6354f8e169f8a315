#pragma once

#include <gst/app/app.h>

#include <algorithm>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "dsp/samples.hpp"
#include "support/call.hpp"

namespace unecho::testing::gstreamer_test {

/// Also for the programs that a test starts.
inline void init_gstreamer() {
  g_setenv("GST_PLUGIN_PATH_1_0", UNECHO_GST_PLUGINS, TRUE);
  g_setenv("GST_REGISTRY_1_0", UNECHO_GST_REGISTRY, TRUE);
  gst_init(nullptr, nullptr);
}

struct Format {
  int rate_hz = 16000;
  int channels = 1;
};

/// What has reached an appsink of floats.
struct Received {
  Signal samples;
  Format format;
  /// Where each unbroken stretch begins, in milliseconds, and how many frames it has.
  std::vector<std::pair<int, std::size_t>> stretches;
};

/// A playing pipeline, whose appsrc and appsink elements are used by name.
class Pipeline {
 public:
  /// Without a clock, it runs as fast as it is fed.
  explicit Pipeline(const std::string& description, bool with_clock = false) {
    init_gstreamer();
    GError* error = nullptr;
    pipeline_ = gst_parse_launch(description.c_str(), &error);
    if (error != nullptr) throw std::runtime_error(error->message);
    if (!with_clock) gst_pipeline_use_clock(GST_PIPELINE(pipeline_), nullptr);
    gst_element_set_state(pipeline_, GST_STATE_PLAYING);
  }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline() {
    gst_element_set_state(pipeline_, GST_STATE_NULL);
    gst_object_unref(pipeline_);
  }

  /// The pipeline owns it.
  [[nodiscard]] GstElement* operator[](const char* name) const {
    GstElement* const element = gst_bin_get_by_name(GST_BIN(pipeline_), name);
    gst_object_unref(element);
    return element;
  }

  /// In buffers of 10 ms.
  void push(const char* source, std::span<const float> samples, int at_ms,
            Format format = {}) const {
    GstCaps* const caps = gst_caps_from_string(
        ("audio/x-raw,format=F32LE,layout=interleaved,channel-mask=(bitmask)0,rate=" +
         std::to_string(format.rate_hz) + ",channels=" + std::to_string(format.channels))
            .c_str());
    gst_app_src_set_caps(GST_APP_SRC((*this)[source]), caps);
    gst_caps_unref(caps);
    for (; !samples.empty(); at_ms += 10) {
      const auto block = take_front(samples, format.rate_hz / 100 * format.channels);
      GstBuffer* const buffer = gst_buffer_new_memdup(block.data(), block.size_bytes());
      buffer->pts = at_ms * GST_MSECOND;
      gst_app_src_push_buffer(GST_APP_SRC((*this)[source]), buffer);
    }
  }

  /// Takes `samples` or more from a sink, or all up to the end of its stream.
  Received pull(const char* sink, std::size_t samples = SIZE_MAX) const {
    Received got;
    GstClockTime end = 0;
    while (got.samples.size() < samples) {
      GstSample* const sample =
          gst_app_sink_try_pull_sample(GST_APP_SINK((*this)[sink]), kPatience);
      if (sample == nullptr) break;
      gst_structure_get(gst_caps_get_structure(gst_sample_get_caps(sample), 0), "rate", G_TYPE_INT,
                        &got.format.rate_hz, "channels", G_TYPE_INT, &got.format.channels, nullptr);
      GstBuffer* const buffer = gst_sample_get_buffer(sample);
      const std::size_t count = gst_buffer_get_size(buffer) / sizeof(float);
      got.samples.resize(got.samples.size() + count);
      gst_buffer_extract(buffer, 0, std::span(got.samples).last(count).data(),
                         count * sizeof(float));
      if (got.stretches.empty() || std::abs(GST_CLOCK_DIFF(end, buffer->pts)) > GST_USECOND) {
        got.stretches.emplace_back((buffer->pts + GST_USECOND) / GST_MSECOND, 0);
      }
      got.stretches.back().second += count / got.format.channels;
      end = buffer->pts + buffer->duration;
      gst_sample_unref(sample);
    }
    return got;
  }

  Received finish(const char* source, const char* sink) const {
    gst_app_src_end_of_stream(GST_APP_SRC((*this)[source]));
    return pull(sink);
  }

  /// The next message of these types, as text. Empty if none comes.
  [[nodiscard]] std::string message(int types, GstClockTime patience = kPatience) const {
    GstMessage* const found =
        gst_bus_timed_pop_filtered(pipeline_->bus, patience, static_cast<GstMessageType>(types));
    if (found == nullptr) return "";
    std::string text;
    if (const GstStructure* const structure = gst_message_get_structure(found)) {
      const GValue* const error = gst_structure_get_value(structure, "gerror");
      char* const all = gst_structure_to_string(structure);
      text = error != nullptr ? static_cast<GError*>(g_value_get_boxed(error))->message : all;
      g_free(all);
    }
    text = GST_MESSAGE_TYPE_NAME(found) + (": " + text);
    gst_message_unref(found);
    return text;
  }

 private:
  static constexpr GstClockTime kPatience = 30 * GST_SECOND;

  GstElement* pipeline_;
};

}  // namespace unecho::testing::gstreamer_test
