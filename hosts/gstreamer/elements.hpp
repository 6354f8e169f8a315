// The two elements, and what they share.
#pragma once

#include <gst/audio/audio.h>

#include <memory>
#include <span>
#include <vector>

#include "far_timeline.hpp"

namespace unecho::gstreamer {

inline constexpr const char* kProbeName = "unechoprobe";

GType unecho_type();
GType probe_type();

/// What has passed a probe.
std::shared_ptr<FarTimeline> timeline_of(GstElement* probe);

/// Registers a GstBaseTransform for raw audio. It owns a `State`, which `of` finds.
template <typename State>
struct Element {
  GstBaseTransform base;
  State* state;

  static State& of(void* object) { return *static_cast<Element*>(object)->state; }

  static GstBaseTransformClass& parent() {
    return *static_cast<GstBaseTransformClass*>(g_type_class_peek(GST_TYPE_BASE_TRANSFORM));
  }

  static GType define(const char* name) {
    const auto make = [](GTypeInstance* object, void* /*type*/) {
      auto* const self = reinterpret_cast<Element*>(object);
      self->state = new State(&self->base);
    };
    return g_type_register_static_simple(GST_TYPE_BASE_TRANSFORM, name,
                                         sizeof(GstBaseTransformClass), describe, sizeof(Element),
                                         make, GTypeFlags{});
  }

  static void describe(void* type, void* /*data*/) {
    GstCaps* const caps = gst_caps_from_string(
        "audio/x-raw, format=" GST_AUDIO_FORMATS_ALL
        ", layout={interleaved, non-interleaved}, rate=[8000, 96000], channels=[1, 64]");
    for (const auto& [name, side] : {std::pair{"sink", GST_PAD_SINK}, {"src", GST_PAD_SRC}}) {
      gst_element_class_add_pad_template(static_cast<GstElementClass*>(type),
                                         gst_pad_template_new(name, side, GST_PAD_ALWAYS, caps));
    }
    gst_caps_unref(caps);
    static_cast<GObjectClass*>(type)->finalize = [](GObject* object) {
      delete &of(object);
      reinterpret_cast<GObjectClass&>(parent()).finalize(object);
    };
    State::describe(*static_cast<GstBaseTransformClass*>(type));
  }
};

/// When a buffer starts, or GST_CLOCK_TIME_NONE.
inline GstClockTime running_time(const GstBaseTransform& element, const GstBuffer& buffer) {
  return element.segment.format == GST_FORMAT_TIME
             ? gst_segment_to_running_time(&element.segment, GST_FORMAT_TIME, buffer.pts)
             : GST_CLOCK_TIME_NONE;
}

/// Converts between a pad's buffers and interleaved floats.
class PadFormat {
 public:
  /// Returns whether `caps` are audio.
  bool set(GstCaps* caps, GstPadDirection side) {
    if (!gst_audio_info_from_caps(&info_, caps)) return false;
    GstAudioInfo floats;
    gst_audio_info_set_format(&floats, GST_AUDIO_FORMAT_F32, rate_hz(), channels(), info_.position);
    converter_.reset(gst_audio_converter_new(GST_AUDIO_CONVERTER_FLAG_NONE,
                                             side == GST_PAD_SINK ? &info_ : &floats,
                                             side == GST_PAD_SINK ? &floats : &info_, nullptr));
    return converter_ != nullptr;
  }

  [[nodiscard]] int rate_hz() const { return info_.rate; }
  [[nodiscard]] int channels() const { return info_.channels; }

  /// For a sink pad. Valid until the next call.
  std::span<const float> read(GstBuffer* buffer) {
    GstAudioBuffer audio;
    if (!gst_audio_buffer_map(&audio, &info_, buffer, GST_MAP_READ)) return {};
    samples_.resize(audio.n_samples * channels());
    void* plane = samples_.data();
    gst_audio_converter_samples(converter_.get(), GST_AUDIO_CONVERTER_FLAG_NONE, audio.planes,
                                audio.n_samples, &plane, audio.n_samples);
    gst_audio_buffer_unmap(&audio);
    return samples_;
  }

  /// For a source pad.
  GstBuffer* write(std::span<float> samples) {
    const std::size_t frames = samples.size() / channels();
    GstBuffer* const buffer = gst_buffer_new_allocate(nullptr, frames * info_.bpf, nullptr);
    if (info_.layout == GST_AUDIO_LAYOUT_NON_INTERLEAVED) {
      gst_buffer_add_audio_meta(buffer, &info_, frames, nullptr);
    }
    GstAudioBuffer audio;
    gst_audio_buffer_map(&audio, &info_, buffer, GST_MAP_WRITE);
    void* plane = samples.data();
    gst_audio_converter_samples(converter_.get(), GST_AUDIO_CONVERTER_FLAG_NONE, &plane, frames,
                                audio.planes, frames);
    gst_audio_buffer_unmap(&audio);
    return buffer;
  }

 private:
  GstAudioInfo info_{};
  std::unique_ptr<GstAudioConverter, void (*)(GstAudioConverter*)> converter_{
      nullptr, gst_audio_converter_free};
  std::vector<float> samples_;
};

}  // namespace unecho::gstreamer
