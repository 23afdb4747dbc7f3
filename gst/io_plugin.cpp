// Sources and destinations are a plugin of their own, so that only their users load the servers'
// libraries.
#include "common/consumer_event.h"
#include "media/mvdpace.h"
#include "media/mvdread.h"
#include "media/mvdretime.h"
#include "media/mvdspeaker.h"
#include "media/mvdsteady.h"
#include "net/sink/mvdsink.h"
#include "net/source/mvdsrc.h"

static gboolean plugin_init(GstPlugin* plugin) {
  using namespace mvd::gst;
  bool registered = consumer_api() != 0;
  for (const ElementClass* element :
       {&mvdsink_class(), &mvdsrc_class(), &mvdread_class(), &mvdpace_class(), &mvdretime_class(),
        &mvdsteady_class(), &mvdspeaker_class()}) {
    registered &= register_element(plugin, *element);
  }
  return registered;
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mvdio, "Sources and destinations for mvd",
                  plugin_init, MVD_VERSION, "LGPL", PACKAGE, "Unknown package origin")
