// unechoprobe: passes the playback on untouched, and keeps a copy for the unecho element.
#include <utility>

#include "elements.hpp"

namespace unecho::gstreamer {
namespace {

class Probe {
 public:
  using Self = Element<Probe>;

  explicit Probe(GstBaseTransform* base) : base_(base) {
    gst_base_transform_set_passthrough(base, TRUE);
    gst_base_transform_set_gap_aware(base, TRUE);
  }

  static void describe(GstBaseTransformClass& type) {
    gst_element_class_set_static_metadata(&type.parent_class, "unecho's probe", "Generic/Audio",
                                          "Shows the unecho element what the loudspeaker plays",
                                          "The unecho authors");
    type.set_caps = [](GstBaseTransform* self, GstCaps* in, GstCaps* /*out*/) -> gboolean {
      return Self::of(self).format_.set(in, GST_PAD_SINK);
    };
    type.transform_ip = [](GstBaseTransform* self, GstBuffer* buffer) {
      Self::of(self).keep(buffer);
      return GST_FLOW_OK;
    };
    type.stop = [](GstBaseTransform* self) -> gboolean {
      Self::of(self).timeline->clear();
      return TRUE;
    };
    type.sink_event = [](GstBaseTransform* self, GstEvent* event) {
      if (event->type == GST_EVENT_FLUSH_STOP) Self::of(self).timeline->clear();
      return Self::parent().sink_event(self, event);
    };
    type.src_event = [](GstBaseTransform* self, GstEvent* event) {
      if (GstClockTime latency = 0; event->type == GST_EVENT_LATENCY) {
        gst_event_parse_latency(event, &latency);
        Self::of(self).timeline->set_latency(latency);
      }
      return Self::parent().src_event(self, event);
    };
  }

  const std::shared_ptr<FarTimeline> timeline = std::make_shared<FarTimeline>();

 private:
  void keep(GstBuffer* buffer) {
    GstElement* const element = &base_->element;
    const GstClockTime now = GST_STATE(element) == GST_STATE_PLAYING
                                 ? gst_element_get_current_running_time(element)
                                 : GST_CLOCK_TIME_NONE;
    if (!timeline->write(format_.read(buffer), {format_.rate_hz(), format_.channels()},
                         running_time(*base_, *buffer), GST_BUFFER_IS_DISCONT(buffer), now) &&
        !std::exchange(warned_, true)) {
      GST_ELEMENT_WARNING(element, CORE, CLOCK,
                          ("playback and capture are not in step, so echo passes: both must run in "
                           "real time, on one clock"),
                          (nullptr));
    }
  }

  GstBaseTransform* base_;
  PadFormat format_;
  bool warned_ = false;
};

}  // namespace

GType probe_type() {
  static const GType type = Probe::Self::define("GstUnechoProbe");
  return type;
}

std::shared_ptr<FarTimeline> timeline_of(GstElement* probe) {
  return Probe::Self::of(probe).timeline;
}

}  // namespace unecho::gstreamer
