// mvdurisrc: the source that playbin gets for rtp://HOST:PORT. The stock rtpsrc plays such an
// address only if its payload type is a static one. So this looks at the first packet, and becomes
// rtpsrc for those, and mvdsrc for the rest. It is rtpsrc too if the application describes the
// stream. An address with a query is left to rtpsrc altogether.
//
//   gst-launch-1.0 playbin uri=rtp://127.0.0.1:5004
#include "auto/mvdurisrc.h"

#include <algorithm>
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
    if (std::ranges::any_of(std::array{"caps", "encoding-name", "multicast-iface"},
                            [this](const char* name) { return properties().is_set(name); })) {
      add_stock();
      return;
    }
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
    gst_element_sync_state_with_parent(
        *type < kFirstDynamicType ? add_stock() : add_mvdsrc(properties().string("uri")));
  }

  GstElement* add_stock() {
    GstElement* stock = add_rtpsrc(properties().string("uri"));
    for (const char* name :
         {"caps", "encoding-name", "latency", "multicast-iface", "ttl", "ttl-mc"}) {
      const GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(self()), name);
      if (!properties().is_set(name) || !has_property(stock, name)) continue;
      GValue value = G_VALUE_INIT;
      properties().get(name, g_value_init(&value, spec->value_type));
      g_object_set_property(G_OBJECT(stock), name, &value);
      g_value_unset(&value);
    }
    return stock;
  }

  std::atomic<bool> is_stopping_ = false;
  std::thread thread_;
};

Specs source_properties() {
  constexpr const char* kStock = "As the property of rtpsrc, for a stream that it plays";
  return {text_spec("uri", "rtp://ADDRESS:PORT to listen on"),
          g_param_spec_boxed("caps", nullptr, kStock, GST_TYPE_CAPS, G_PARAM_READWRITE),
          text_spec("encoding-name", kStock),
          int_spec("latency", kStock, 0, G_MAXINT, 200),
          text_spec("multicast-iface", kStock),
          int_spec("ttl", kStock, 0, 255, 64),
          int_spec("ttl-mc", kStock, 0, 255, 1)};
}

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
      source_properties,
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
