#include "common/consumer_event.h"
#include "depth/mvddepthenc.h"
#include "depth/mvddepthscale.h"
#include "net/rtp/mvdrtpsink.h"
#include "net/rtp/mvdrtpsrc.h"
#include "net/web/mvdtwcc.h"
#include "receiver/ddfufuse.h"
#include "receiver/etaparse.h"
#include "receiver/mvddec.h"
#include "receiver/mvdlook.h"
#include "receiver/mvdsplit.h"
#include "receiver/mvdsynth.h"
#include "receiver/mvdwarp.h"
#include "sender/etaextract.h"
#include "sender/mvdcompdown.h"
#include "sender/mvdenc.h"
#include "tools/mvdrawenc.h"
#include "tools/mvdtestsrc.h"
#include "tools/mvdtimes.h"
#include "tools/raw_types.h"

static gboolean plugin_init(GstPlugin* plugin) {
  using namespace mvd::gst;
  bool registered = consumer_api() != 0 && register_raw_types(plugin);
  for (const ElementClass* element : {
           &mvdtestsrc_class(),
           &mvdcompdown_class(),
           &etaextract_class(),
           &mvdenc_class(),
           &etaparse_class(),
           &mvdwarp_class(),
           &ddfufuse_class(),
           &mvddec_class(),
           &mvdsplit_class(),
           &mvdsynth_class(),
           &mvdlook_class(),
           &mvddepthenc_class(),
           &mvddepthscale_class(),
           &mvdrawenc_class(),
           &mvdtimes_class(),
           &mvdrtpsink_class(),
           &mvdrtpsrc_class(),
           &mvdtwcc_class(),
       }) {
    registered &= register_element(plugin, *element);
  }
  return registered;
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mvd,
                  "Stereo and multiview video over a thin link", plugin_init, MVD_VERSION, "LGPL",
                  PACKAGE, "Unknown package origin")
