#include "elements.hpp"

namespace {

gboolean register_elements(GstPlugin* plugin) {
  using namespace unecho::gstreamer;
  return gst_element_register(plugin, "unecho", GST_RANK_NONE, unecho_type()) &&
         gst_element_register(plugin, kProbeName, GST_RANK_NONE, probe_type());
}

}  // namespace

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, unecho, "Acoustic echo cancellation",
                  register_elements, VERSION, "MIT/X11", PACKAGE, PACKAGE)
