// Any text, as a viewer's offer or as a session's file, is read or refused with a reason.
#include <cstdint>
#include <cstdlib>

#include "image/error.h"
#include "net/web/offer.h"

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*words*/) {
  g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init(nullptr, nullptr);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace mvd::gst;
  const std::string lines(data, data + size);
  try {
    const Offer offer = Offer::of(lines, size % 2 == 0);
    if (offer.video_payload < 96 || offer.video_payload > 127) std::abort();
    offer.completed(parse_sdp(lines), "192.0.2.1");
  } catch (const BadDescription& error) {
    if (*error.what() == 0) std::abort();
  }
  try {
    if (read_session(lines, "it").at.port > kMostRtpPort) std::abort();
  } catch (const mvd::InvalidInput& error) {
    if (*error.what() == 0) std::abort();
  }
  return 0;
}
