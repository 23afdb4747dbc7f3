// mvdurisrc: the source that playbin gets for rtp://HOST:PORT. The stock rtpsrc plays such an
// address only if its payload type is a static one. So this looks at the first packet, and becomes
// rtpsrc for those, and mvdsrc for the rest. An address with a query is left to rtpsrc altogether.
//
//   gst-launch-1.0 playbin uri=rtp://127.0.0.1:5004
#include "auto/mvdurisrc.h"

#include <atomic>
#include <thread>

#include "auto/live_bin.h"
#include "common/words.h"
#include "image/error.h"
#include "net/rtp/socket.h"

namespace mvd::gst {
namespace {

constexpr int kFirstDynamicType = 96;
constexpr int kWaitMs = 20;

class UriSource : public LiveBin {
 public:
  explicit UriSource(GstElement* self) : LiveBin(self) {
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE);
  }

  void start() override {
    const auto socket = std::make_shared<std::optional<Socket>>(
        std::in_place, Address::of_uri(properties().string("uri"), 1));
    is_stopping_ = false;
    thread_ = std::thread([this, socket] { guarded([&] { choose(*socket); }); });
  }

  void unblock() override {
    is_stopping_ = true;
    if (thread_.joinable()) thread_.join();
  }

 private:
  void choose(std::optional<Socket>& socket) {
    std::optional<int> type;
    while (!type && !is_stopping_ && socket) {
      wait_for({&*socket}, kWaitMs);
      const std::optional<Socket::Received> got = socket->receive();
      if (const auto header = got ? read_rtp(got->bytes) : std::nullopt)
        type = header->payload_type;
    }
    socket.reset();
    if (!type) return;
    const std::string uri = properties().string("uri");
    gst_element_sync_state_with_parent(*type < kFirstDynamicType ? add_rtpsrc(uri)
                                                                 : add_mvdsrc(uri));
  }

  std::atomic<bool> is_stopping_ = false;
  std::thread thread_;
};

void init_handler(gpointer interface, gpointer /*data*/) {
  auto* handler = static_cast<GstURIHandlerInterface*>(interface);
  handler->get_type = [](GType) { return GST_URI_SRC; };
  handler->get_protocols = [](GType) -> const gchar* const* {
    static constexpr std::array<const gchar*, 2> kProtocols{"rtp", nullptr};
    return kProtocols.data();
  };
  handler->get_uri = [](GstURIHandler* self) {
    return g_strdup(Element::of(self).properties().string("uri").c_str());
  };
  handler->set_uri = [](GstURIHandler* self, const gchar* uri, GError** error) -> gboolean {
    if (match(R"(^rtp://[^/?#]+:\d+/?\z)", uri).empty()) {
      g_set_error_literal(error, GST_URI_ERROR, GST_URI_ERROR_BAD_URI,
                          "mvdurisrc takes rtp://HOST:PORT, with no query");
      return FALSE;
    }
    g_object_set(self, "uri", uri, nullptr);
    return TRUE;
  };
}

/// It is live, even before it holds a source.
void init_class(gpointer type) {
  GstElementClass* element = GST_ELEMENT_CLASS(type);
  static const auto change_state = element->change_state;
  element->change_state = [](GstElement* self, GstStateChange change) {
    const GstStateChangeReturn result = change_state(self, change);
    const bool is_paused = GST_STATE_TRANSITION_NEXT(change) == GST_STATE_PAUSED;
    return is_paused && result == GST_STATE_CHANGE_SUCCESS ? GST_STATE_CHANGE_NO_PREROLL : result;
  };
}

}  // namespace

const ElementClass& mvdurisrc_class() {
  static const ElementClass description{
      "mvdurisrc",
      "GstMvdUriSrc",
      "Multiview source for playbin",
      "Source/Network",
      "Lets playbin and uridecodebin take an rtp:// address by mvd's own link",
      {{"src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, "ANY"}},
      [] { return Specs{text_spec("uri", "rtp://ADDRESS:PORT to listen on")}; },
      create<UriSource>,
      gst_bin_get_type,
      init_class,
      [](GType type) {
        const GInterfaceInfo handler{init_handler, nullptr, nullptr};
        g_type_add_interface_static(type, GST_TYPE_URI_HANDLER, &handler);
      }};
  return description;
}

}  // namespace mvd::gst
