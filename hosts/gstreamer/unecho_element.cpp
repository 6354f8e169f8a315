// unecho: the microphones go in, and come out without the echo.
#include <atomic>
#include <optional>
#include <stdexcept>
#include <utility>

#include "capture.hpp"
#include "elements.hpp"
#include "properties.hpp"

namespace unecho::gstreamer {
namespace {

std::shared_ptr<FarTimeline> find_timeline(GstObject* element, const std::string& name) {
  while (element->parent != nullptr) element = element->parent;
  std::vector<std::shared_ptr<FarTimeline>> found;
  if (GST_IS_BIN(element)) {
    GstIterator* const probes =
        gst_bin_iterate_all_by_element_factory_name(GST_BIN(element), kProbeName);
    for (GValue item{}; gst_iterator_next(probes, &item) == GST_ITERATOR_OK; g_value_unset(&item)) {
      auto* const probe = static_cast<GstElement*>(g_value_get_object(&item));
      if (name.empty() || name == probe->object.name) found.push_back(timeline_of(probe));
    }
    gst_iterator_free(probes);
  }
  if (found.size() == 1) return found[0];
  throw std::invalid_argument(
      !found.empty()  ? "the pipeline has several unechoprobe elements: name one with probe"
      : !name.empty() ? "the pipeline has no unechoprobe named " + name
                      : "far is missing: put a unechoprobe before the audio sink, or set "
                        "far-channels");
}

class Unecho {
 public:
  using Self = Element<Unecho>;

  explicit Unecho(GstBaseTransform* base) : base_(base) {
    gst_base_transform_set_passthrough(base, FALSE);
  }

  static void describe(GstBaseTransformClass& type) {
    gst_element_class_set_static_metadata(
        &type.parent_class, "unecho", "Filter/Effect/Audio",
        "Removes a loudspeaker's echo from one microphone or an array", "The unecho authors");
    auto* const object = reinterpret_cast<GObjectClass*>(&type);
    object->set_property = [](GObject* self, guint /*id*/, const GValue* value, GParamSpec* which) {
      if ((which->flags & GST_PARAM_MUTABLE_READY) != 0 && GST_STATE(self) > GST_STATE_READY) {
        g_warning("unecho: %s cannot change while the element runs", which->name);
        return;
      }
      Self::of(self).properties_.set(*which, value);
    };
    object->get_property = [](GObject* self, guint /*id*/, GValue* value, GParamSpec* which) {
      Self::of(self).properties_.get(*which, value);
    };
    Properties::install(object);
    type.start = [](GstBaseTransform* self) { return Self::of(self).reports(&Unecho::start); };
    type.transform_caps = [](GstBaseTransform* self, GstPadDirection side, GstCaps* caps,
                             GstCaps* filter) { return Self::of(self).across(side, caps, filter); };
    type.set_caps = [](GstBaseTransform* self, GstCaps* in, GstCaps* out) {
      return Self::of(self).reports(&Unecho::set_caps, in, out);
    };
    type.generate_output = [](GstBaseTransform* self, GstBuffer** out) {
      GstBuffer* const in = std::exchange(self->queued_buf, nullptr);
      if (in == nullptr) return GST_FLOW_OK;
      const gboolean done = Self::of(self).reports(&Unecho::cancel, in, out);
      gst_buffer_unref(in);
      return done ? GST_FLOW_OK : GST_FLOW_ERROR;
    };
    type.sink_event = [](GstBaseTransform* self, GstEvent* event) {
      Self::of(self).reports(&Unecho::before_event, event->type);
      return Self::parent().sink_event(self, event);
    };
    type.query = [](GstBaseTransform* self, GstPadDirection side, GstQuery* query) {
      const gboolean answered = Self::parent().query(self, side, query);
      if (answered && query->type == GST_QUERY_LATENCY) Self::of(self).add_latency(query);
      return answered;
    };
  }

 private:
  /// Calls a member, and puts what it throws on the bus.
  gboolean reports(auto member, auto... arguments) {
    try {
      (this->*member)(arguments...);
      return TRUE;
    } catch (const std::exception& error) {
      GST_ELEMENT_ERROR(base_, LIBRARY, SETTINGS, ("%s", error.what()), (nullptr));
      return FALSE;
    }
  }

  [[nodiscard]] ChannelRoles roles(int channels) const {
    return {properties_.text("mic-channels"), properties_.text("far-channels"), channels};
  }

  void start() {
    capture_.reset();
    timeline_ = properties_.text("far-channels").empty()
                    ? find_timeline(&base_->element.object, properties_.text("probe"))
                    : nullptr;
  }

  /// Only the channels differ between the two pads.
  GstCaps* across(GstPadDirection side, GstCaps* caps, GstCaps* filter) const {
    const bool beam = properties_.config().beamform;
    const bool picks =
        !(properties_.text("mic-channels") + properties_.text("far-channels")).empty();
    GstCaps* const other = gst_caps_copy(caps);
    for (guint i = 0; i < gst_caps_get_size(other) && (beam || picks); ++i) {
      GstStructure* const format = gst_caps_get_structure(other, i);
      int channels = 0;
      const bool known = gst_structure_get_int(format, "channels", &channels);
      gst_structure_remove_fields(format, "channels", "channel-mask", nullptr);
      if (side == GST_PAD_SRC || !(beam || known)) continue;
      try {
        channels = beam ? 1 : static_cast<int>(roles(channels).mic.size());
      } catch (const std::invalid_argument&) {
        channels = 1;  // If these caps are chosen, `set_caps` says what is wrong with them.
      }
      gst_structure_set(format, "channels", G_TYPE_INT, channels, nullptr);
      if (channels > 2)
        gst_structure_set(format, "channel-mask", GST_TYPE_BITMASK, guint64{}, nullptr);
    }
    if (filter == nullptr) return other;
    GstCaps* const both = gst_caps_intersect_full(filter, other, GST_CAPS_INTERSECT_FIRST);
    gst_caps_unref(other);
    return both;
  }

  void set_caps(GstCaps* in, GstCaps* out) {
    const auto before = std::pair(in_.rate_hz(), in_.channels());
    if (!in_.set(in, GST_PAD_SINK) || !out_.set(out, GST_PAD_SRC)) {
      throw std::invalid_argument("GStreamer cannot convert this format");
    }
    if (!capture_ || before != std::pair(in_.rate_hz(), in_.channels())) make_capture();
  }

  void make_capture() {
    capture_.emplace(properties_.config(), in_.rate_hz(), roles(in_.channels()), timeline_);
    const GstClockTime latency = duration_of(capture_->canceller().latency_samples());
    if (latency_.exchange(latency) != latency) {
      gst_element_post_message(&base_->element, gst_message_new_latency(&base_->element.object));
    }
  }

  void add_latency(GstQuery* query) const {
    gboolean live = FALSE;
    GstClockTime least = 0;
    GstClockTime most = 0;
    gst_query_parse_latency(query, &live, &least, &most);
    gst_query_set_latency(query, live, least + latency_,
                          most == GST_CLOCK_TIME_NONE ? most : most + latency_);
  }

  /// Audio that is held belongs before these events.
  void before_event(GstEventType type) {
    if (type == GST_EVENT_FLUSH_STOP && capture_) capture_->drop();
    if (type == GST_EVENT_EOS || type == GST_EVENT_GAP || type == GST_EVENT_CAPS ||
        type == GST_EVENT_SEGMENT || type == GST_EVENT_SEGMENT_DONE) {
      drain();
    }
  }

  void drain() {
    if (!capture_ || !capture_->position()) return;
    const std::int64_t held = capture_->held_frames();
    // If this fails, so does the next buffer.
    if (GstBuffer* const rest = stamped(capture_->drain(), held)) gst_pad_push(base_->srcpad, rest);
  }

  void cancel(GstBuffer* in, GstBuffer** out) {
    if (!capture_) throw std::runtime_error("audio came before its caps");
    const std::int64_t first = first_frame(capture_->position(), running_time(*base_, *in),
                                           GST_BUFFER_IS_DISCONT(in), in_.rate_hz());
    if (capture_->position() != first || capture_->outdated()) {
      drain();
      if (capture_->outdated()) make_capture();
      capture_->start(first);
    }
    Canceller& canceller = capture_->canceller();
    const Config options = properties_.config();
    if (options.suppression) canceller.set_suppression(*options.suppression);
    canceller.set_noise_reduction(options.noise_reduction);

    const std::span<const float> input = in_.read(in);
    const std::int64_t frames = std::ssize(input) / in_.channels();
    const std::int64_t held = capture_->held_frames();
    input_time_ = in->pts;
    *out = stamped(capture_->process(input), held);
    if (input_time_ != GST_CLOCK_TIME_NONE) input_time_ += duration_of(frames);

    const GstClockTime end = duration_of(first + frames);
    const GstClockTime interval = properties_.interval();
    if (interval > 0 && duration_of(first) / interval != end / interval) {
      gst_element_post_message(
          &base_->element,
          gst_message_new_element(&base_->element.object, stats_structure(canceller.stats(), end)));
    }
  }

  /// A buffer that starts `held` frames before the next input. Null if there are no samples.
  GstBuffer* stamped(std::span<float> samples, std::int64_t held) {
    if (samples.empty()) return nullptr;
    GstBuffer* const buffer = out_.write(samples);
    if (input_time_ != GST_CLOCK_TIME_NONE) {
      buffer->pts = input_time_ - std::min(input_time_, duration_of(held));
    }
    buffer->duration = duration_of(std::ssize(samples) / out_.channels());
    return buffer;
  }

  [[nodiscard]] GstClockTime duration_of(std::int64_t frames) const {
    return GST_FRAMES_TO_CLOCK_TIME(frames, in_.rate_hz());
  }

  GstBaseTransform* base_;
  Properties properties_;
  PadFormat in_;
  PadFormat out_;
  std::shared_ptr<FarTimeline> timeline_;
  std::optional<Capture> capture_;
  GstClockTime input_time_ = GST_CLOCK_TIME_NONE;  // the timestamp of the next frame to go in
  std::atomic<GstClockTime> latency_ = 0;
};

}  // namespace

GType unecho_type() {
  static const GType type = Unecho::Self::define("GstUnecho");
  return type;
}

}  // namespace unecho::gstreamer
