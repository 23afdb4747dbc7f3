// What decodebin and playbin choose by themselves is a small plugin of its own, since every program
// that plays H.264 loads it.
#include "auto/mvdautodec.h"
#include "auto/mvdparseprobe.h"
#include "auto/mvdprobe.h"
#include "auto/mvdsdpdemux.h"
#include "auto/mvdurisrc.h"

static gboolean plugin_init(GstPlugin* plugin) {
  using namespace mvd::gst;
  // The probe follows the stock parsers. Those of the last two ranks are asked before them and
  // rtpsrc.
  return register_sdp_finder(plugin) &&
         register_element(plugin, mvdsdpdemux_class(), GST_RANK_PRIMARY) &&
         register_element(plugin, mvdprobe_class(), GST_RANK_MARGINAL) &&
         register_element(plugin, mvdautodec_class(), GST_RANK_PRIMARY) &&
         register_element(plugin, mvdparseprobe_class(), GST_RANK_PRIMARY + 2) &&
         register_element(plugin, mvdurisrc_class(), GST_RANK_PRIMARY + 2);
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mvdauto,
                  "mvd streams in decodebin and playbin", plugin_init, MVD_VERSION, "LGPL", PACKAGE,
                  "Unknown package origin")
