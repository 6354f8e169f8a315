// The SPA plugin that libpipewire-module-echo-cancel loads.
#include <spa/interfaces/audio/aec.h>
#include <spa/support/log.h>
#include <spa/support/plugin.h>
#include <spa/utils/names.h>

#include <cerrno>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <stdexcept>
#include <string_view>
#include <type_traits>

#include "options.hpp"
#include "planar_canceller.hpp"

namespace unecho::pipewire {
namespace {

/// Lives in memory that the host allocates, and is addressed through its first member.
struct Plugin {
  spa_handle handle;
  spa_audio_aec aec;
  spa_log* log;
  PlanarCanceller* canceller;  ///< Owned. Null until `init` succeeds.
};
static_assert(std::is_standard_layout_v<Plugin>);

Config make_config(const spa_dict* args, const spa_audio_info_raw& format) {
  Config config{.sample_rate_hz = static_cast<int>(format.rate),
                .mic_channels = static_cast<int>(format.channels),
                .far_channels = static_cast<int>(format.channels)};
  if (args != nullptr) {
    for (const spa_dict_item& item : std::span(args->items, args->n_items)) {
      set_option(config, item.key, item.value != nullptr ? item.value : "");
    }
  }
  return config;
}

int init(void* object, const spa_dict* args, const spa_audio_info_raw* format) noexcept {
  Plugin& plugin = *static_cast<Plugin*>(object);
  try {
    const Config config = make_config(args, *format);
    auto canceller = std::make_unique<PlanarCanceller>(config);
    spa_log_info(plugin.log, "unecho %s: %d Hz, %d channels, latency %d samples", version(),
                 config.sample_rate_hz, config.mic_channels, canceller->latency_samples());
    delete plugin.canceller;
    plugin.canceller = canceller.release();
    return 0;
  } catch (const std::bad_alloc&) {
    return -ENOMEM;
  } catch (const std::exception& error) {
    spa_log_error(plugin.log, "unecho: %s", error.what());
    return -EINVAL;
  }
}

int run(void* object, const float* mic[], const float* far[], float* out[],
        std::uint32_t frames) noexcept {
  PlanarCanceller* const canceller = static_cast<Plugin*>(object)->canceller;
  if (canceller == nullptr) return -EIO;
  canceller->process(far, mic, out, frames);
  return 0;
}

/// Version 0 has all that is needed. Hosts check it before any later method, `init2` included, and
/// then give all three streams one format. What was learnt survives a pause in the streams.
constexpr spa_audio_aec_methods kMethods = [] {
  spa_audio_aec_methods methods{};
  methods.init = init;
  methods.run = run;
  return methods;
}();

int get_interface(spa_handle* handle, const char* type, void** interface) {
  if (std::string_view(type) != SPA_TYPE_INTERFACE_AUDIO_AEC) return -ENOENT;
  *interface = &reinterpret_cast<Plugin*>(handle)->aec;
  return 0;
}

int destroy(spa_handle* handle) {
  delete reinterpret_cast<Plugin*>(handle)->canceller;
  return 0;
}

std::size_t handle_size(const spa_handle_factory* /*factory*/, const spa_dict* /*params*/) {
  return sizeof(Plugin);
}

int create(const spa_handle_factory* /*factory*/, spa_handle* handle, const spa_dict* /*info*/,
           const spa_support* support, std::uint32_t support_count) {
  auto* const plugin = new (handle) Plugin{};
  plugin->handle = {SPA_VERSION_HANDLE, get_interface, destroy};
  plugin->aec.iface = {SPA_TYPE_INTERFACE_AUDIO_AEC, SPA_VERSION_AUDIO_AEC, {&kMethods, plugin}};
  // `aec.latency` stays null. The module would divide by the number of such blocks that fit its
  // `node.latency`, which a plugin cannot see, and zero ends the daemon.
  plugin->aec.name = "unecho";
  plugin->log =
      static_cast<spa_log*>(spa_support_find(support, support_count, SPA_TYPE_INTERFACE_Log));
  return 0;
}

/// One step of SPA's enumeration, over a list that holds only `item`.
template <typename Item>
int enumerate(const Item& item, const Item** next, std::uint32_t* index) {
  if (*index > 0) return 0;
  *next = &item;
  ++*index;
  return 1;
}

int list_interfaces(const spa_handle_factory* /*factory*/, const spa_interface_info** info,
                    std::uint32_t* index) {
  static constexpr spa_interface_info kInterface{SPA_TYPE_INTERFACE_AUDIO_AEC};
  return enumerate(kInterface, info, index);
}

constexpr spa_handle_factory kFactory{
    SPA_VERSION_HANDLE_FACTORY, SPA_NAME_AEC, nullptr, handle_size, create, list_interfaces};

}  // namespace
}  // namespace unecho::pipewire

SPA_EXPORT int spa_handle_factory_enum(const spa_handle_factory** factory, uint32_t* index) {
  return unecho::pipewire::enumerate(unecho::pipewire::kFactory, factory, index);
}
