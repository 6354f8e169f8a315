#pragma once

#include "unecho/unecho.hpp"

namespace unecho {

/// The options that reach the core as they are, with their defaults filled in.
// Generated: plain_options, from api/definition.toml.
struct PlainOptions {
  int sample_rate_hz;
  int mic_channels;
  int far_channels;
  Method method;
  bool paper;
  int order;
  double forgetting;
  double shape;
  int bases;
  double queue_s;
  bool low_latency;
  bool gain_control;
};

inline void fill_plain_options(PlainOptions& plain, const Config& config) {
  plain.sample_rate_hz = config.sample_rate_hz;
  plain.mic_channels = config.mic_channels;
  plain.far_channels = config.far_channels;
  plain.method = config.method;
  plain.paper = config.paper;
  plain.order = config.order.value_or(3);
  plain.forgetting = config.forgetting.value_or(config.paper ? 0.99 : 0.995);
  plain.shape = config.shape.value_or(0.4);
  plain.bases = config.bases.value_or(10);
  plain.queue_s = config.queue_s.value_or(150);
  plain.low_latency = config.low_latency;
  plain.gain_control = config.gain_control;
}
// End of generated code.

}  // namespace unecho
