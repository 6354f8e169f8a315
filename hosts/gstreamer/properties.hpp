// The element's properties and its bus message, from the tables in unecho/options.hpp.
#pragma once

#include <gst/gst.h>

#include <mutex>
#include <string>

#include "unecho/unecho.hpp"

namespace unecho::gstreamer {

/// The values of the properties. Any thread may use it.
class Properties {
 public:
  static void install(GObjectClass* type);

  Properties() = default;
  Properties(const Properties&) = delete;
  Properties& operator=(const Properties&) = delete;
  ~Properties() { gst_structure_free(given_); }

  void set(const GParamSpec& property, const GValue* value);
  void get(GParamSpec& property, GValue* value) const;

  /// The options that have been set.
  [[nodiscard]] Config config() const;
  /// Empty unless it has been set.
  [[nodiscard]] std::string text(const char* name) const;
  [[nodiscard]] GstClockTime interval() const;

 private:
  mutable std::mutex mutex_;
  GstStructure* given_ = gst_structure_new_empty("properties");
};

[[nodiscard]] GstStructure* stats_structure(const Stats& stats, GstClockTime running_time);

}  // namespace unecho::gstreamer
