#include "client.hpp"

#include <pipewire/impl-module.h>
#include <spa/param/audio/format-utils.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <utility>

namespace unecho::testing {
namespace {

/// Later releases leave a change of the quantum to the driver.
void follow_quantum(auto& clock) {
  if constexpr (requires { clock.target_duration; }) clock.duration = clock.target_duration;
}

}  // namespace

Client::Client(const Daemon& daemon) {
  pw_init(nullptr, nullptr);
  loop_ = pw_thread_loop_new("client", nullptr);
  context_ = pw_context_new(
      pw_thread_loop_get_loop(loop_),
      pw_properties_new_string("config.name=null support.dbus=false mem.allow-mlock=false"), 0);
  pw_context_add_spa_lib(context_, "audio.convert.*", "audioconvert/libspa-audioconvert");
  pw_context_load_module(context_, "libpipewire-module-protocol-native", nullptr, nullptr);
  pw_context_load_module(context_, "libpipewire-module-client-node", nullptr, nullptr);
  pw_context_load_module(context_, "libpipewire-module-adapter", nullptr, nullptr);
  // The variable would take precedence over a name that is given in the call.
  setenv("PIPEWIRE_REMOTE", daemon.socket().c_str(), 1);
  core_ = pw_context_connect(context_, nullptr, 0);
  if (core_ == nullptr) throw std::runtime_error("cannot connect to the daemon");
  add_driver();
}

Client::~Client() {
  pw_thread_loop_stop(loop_);
  for (const Node& node : nodes_) pw_filter_destroy(node.filter);
  pw_stream_destroy(driver_);
  pw_context_destroy(context_);
  pw_thread_loop_destroy(loop_);
}

void Client::add_driver() {
  static constexpr pw_stream_events kEvents = [] {
    pw_stream_events events{};
    events.version = PW_VERSION_STREAM_EVENTS;
    events.trigger_done = [](void* self) {
      pw_thread_loop_signal(static_cast<Client*>(self)->loop_, false);
    };
    events.io_changed = [](void* self, std::uint32_t id, void* area, std::uint32_t /*size*/) {
      if (id == SPA_IO_Position)
        static_cast<Client*>(self)->position_ = static_cast<spa_io_position*>(area);
    };
    return events;
  }();
  driver_ = pw_stream_new(
      core_, "driver",
      pw_properties_new_string("node.name=driver priority.driver=20000 "
                               "adapter.auto-port-config={ mode=dsp position=preserve }"));
  pw_stream_add_listener(driver_, &driver_listener_, &kEvents, this);

  std::array<std::uint8_t, 1024> storage{};
  spa_pod_builder builder{};
  spa_pod_builder_init(&builder, storage.data(), storage.size());
  spa_audio_info_raw mono{SPA_AUDIO_FORMAT_F32P, 0, kGraphRateHz, 1, {SPA_AUDIO_CHANNEL_MONO}};
  const spa_pod* format = spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &mono);
  // In PipeWire 1.4, a driver without RT_PROCESS runs on the main loop, and loses buffers.
  const auto flags =
      static_cast<pw_stream_flags>(PW_STREAM_FLAG_DRIVER | PW_STREAM_FLAG_RT_PROCESS);
  pw_stream_connect(driver_, PW_DIRECTION_INPUT, PW_ID_ANY, flags, &format, 1);
}

void Client::add(const char* name, pw_direction direction, Process process) {
  static constexpr pw_filter_events kEvents = [] {
    pw_filter_events events{};
    events.process = run_node;
    return events;
  }();
  Node& node = nodes_.emplace_back();
  node.process = std::move(process);
  node.filter = pw_filter_new(core_, name, pw_properties_new("node.name", name, nullptr));
  pw_filter_add_listener(node.filter, &node.listener, &kEvents, &node);
  for (std::size_t channel = 0; channel < kChannels.size(); ++channel) {
    node.ports[channel] =
        pw_filter_add_port(node.filter, direction, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 0,
                           pw_properties_new("format.dsp", "32 bit float mono audio", "port.name",
                                             kChannels[channel], nullptr),
                           nullptr, 0);
  }
  pw_filter_connect(node.filter, PW_FILTER_FLAG_RT_PROCESS, nullptr, 0);
}

void Client::start() { pw_thread_loop_start(loop_); }

void Client::request_quantum(const std::string& name, int frames) {
  const std::string latency = std::to_string(frames) + '/' + std::to_string(kGraphRateHz);
  const spa_dict_item item{PW_KEY_NODE_LATENCY, latency.c_str()};
  const spa_dict properties{0, 1, &item};
  pw_thread_loop_lock(loop_);
  for (const Node& node : nodes_) {
    if (name == pw_filter_get_name(node.filter)) {
      pw_filter_update_properties(node.filter, nullptr, &properties);
    }
  }
  pw_thread_loop_unlock(loop_);
}

bool Client::run_cycle(int patience_s) {
  pw_thread_loop_lock(loop_);
  if (position_ != nullptr) follow_quantum(position_->clock);
  const bool done = pw_stream_get_state(driver_, nullptr) == PW_STREAM_STATE_STREAMING &&
                    pw_stream_trigger_process(driver_) >= 0 &&
                    pw_thread_loop_timed_wait(loop_, patience_s) == 0;
  pw_thread_loop_unlock(loop_);
  return done;
}

bool Client::flowing() const {
  return std::all_of(nodes_.begin(), nodes_.end(),
                     [](const Node& node) { return node.flowing.load(); });
}

void Client::forget_flow() {
  for (Node& node : nodes_) node.flowing = false;
}

void Client::run_node(void* data, spa_io_position* position) {
  Node& node = *static_cast<Node*>(data);
  const auto frames = static_cast<std::uint32_t>(position->clock.duration);
  std::size_t served = 0;
  for (std::size_t channel = 0; channel < kChannels.size(); ++channel) {
    if (void* samples = pw_filter_get_dsp_buffer(node.ports[channel], frames)) {
      node.process(channel, {static_cast<float*>(samples), frames});
      ++served;
    }
  }
  if (served == kChannels.size()) node.flowing = true;
}

}  // namespace unecho::testing
