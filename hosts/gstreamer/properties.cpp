#include "properties.hpp"

#include <algorithm>

#include "unecho/options.hpp"

namespace unecho::gstreamer {
namespace {

constexpr int kUnset = -1;  // for a number, whose default may depend on other options
constexpr GstClockTime kUsualInterval = GST_SECOND;

std::string dashed(std::string_view name) {
  std::string text(name);
  std::ranges::replace(text, '_', '-');
  return text;
}

GType enum_type(const Option& option) {
  auto* const values = g_new0(GEnumValue, option.choices.size() + 1);  // GLib keeps them for good.
  for (int index = 0; const std::string_view choice : option.choices) {
    const char* const name = g_intern_string(std::string(choice).c_str());
    values[index] = {index, name, name};
    ++index;
  }
  return g_enum_register_static(("GstUnecho-" + dashed(option.name)).c_str(), values);
}

GParamSpec* property_for(const Option& option) {
  const std::string dashed_name = dashed(option.name);
  const char* const name = dashed_name.c_str();
  const std::string help =
      std::string(option.help) + ". Default: " + std::string(option.default_text);
  const auto flags = static_cast<GParamFlags>(
      G_PARAM_READWRITE | (option.live ? GST_PARAM_MUTABLE_PLAYING : GST_PARAM_MUTABLE_READY));
  switch (option.kind) {
    case FieldKind::kSwitch:
      return g_param_spec_boolean(name, name, help.c_str(), FALSE, flags);
    case FieldKind::kChoice:
      return g_param_spec_enum(name, name, help.c_str(), enum_type(option),
                               static_cast<int>(option.usual.value_or(0)), flags);
    case FieldKind::kReal:
      return g_param_spec_double(name, name, help.c_str(), kUnset, G_MAXDOUBLE, kUnset, flags);
    default:
      return g_param_spec_int(name, name, help.c_str(), kUnset, G_MAXINT, kUnset, flags);
  }
}

double number_in(const GValue* value) {
  if (G_VALUE_HOLDS_BOOLEAN(value)) return g_value_get_boolean(value);
  if (G_VALUE_HOLDS_ENUM(value)) return g_value_get_enum(value);
  return G_VALUE_HOLDS_INT(value) ? g_value_get_int(value) : g_value_get_double(value);
}

}  // namespace

void Properties::install(GObjectClass* type) {
  guint id = 0;
  const auto add = [&](GParamSpec* property) {
    g_object_class_install_property(type, ++id, property);
  };
  for (const Option& option : kOptions) {
    if (option.for_users()) add(property_for(option));
  }
  const auto add_text = [&](const char* name, const char* help) {
    const auto flags = static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_READY);
    add(g_param_spec_string(name, name, help, nullptr, flags));
  };
  add_text("probe", "The name of the unechoprobe that sees far. Default: the pipeline's only one");
  add_text("far-channels", "The input's loopback channels, such as 5,6. They replace the probe");
  add_text("mic-channels", "The input's microphones, such as 1,2,3,4. Default: all but far");
  add(g_param_spec_uint64("interval", "interval", "Nanoseconds between statistics, or 0 for none",
                          0, G_MAXINT64, kUsualInterval, G_PARAM_READWRITE));
}

void Properties::set(const GParamSpec& property, const GValue* value) {
  const std::scoped_lock lock(mutex_);
  gst_structure_set_value(given_, property.name, value);
}

void Properties::get(GParamSpec& property, GValue* value) const {
  const std::scoped_lock lock(mutex_);
  const GValue* const given = gst_structure_get_value(given_, property.name);
  g_value_copy(given != nullptr ? given : g_param_spec_get_default_value(&property), value);
}

Config Properties::config() const {
  const std::scoped_lock lock(mutex_);
  Config config;
  for (const Option& option : kOptions) {
    const GValue* const given = gst_structure_get_value(given_, dashed(option.name).c_str());
    if (option.for_users() && given != nullptr && number_in(given) != kUnset) {
      option.set(config, number_in(given));
    }
  }
  return config;
}

std::string Properties::text(const char* name) const {
  const std::scoped_lock lock(mutex_);
  const char* const given = gst_structure_get_string(given_, name);
  return given != nullptr ? given : "";
}

GstClockTime Properties::interval() const {
  const std::scoped_lock lock(mutex_);
  guint64 interval = kUsualInterval;
  gst_structure_get_uint64(given_, "interval", &interval);
  return interval;
}

GstStructure* stats_structure(const Stats& stats, GstClockTime running_time) {
  GstStructure* const structure =
      gst_structure_new("unecho", "running-time", G_TYPE_UINT64, running_time, nullptr);
  for (const Statistic& statistic : kStatistics) {
    const auto set = [&](GType type, auto value) {
      gst_structure_set(structure, dashed(statistic.name).c_str(), type, value, nullptr);
    };
    const std::optional<double> value = statistic.get(stats);
    if (!value) continue;
    if (statistic.kind == FieldKind::kReal) {
      set(G_TYPE_DOUBLE, *value);
    } else if (statistic.kind == FieldKind::kSwitch) {
      set(G_TYPE_BOOLEAN, static_cast<gboolean>(*value));
    } else {
      set(G_TYPE_UINT64, static_cast<guint64>(*value));
    }
  }
  return structure;
}

}  // namespace unecho::gstreamer
