#include "media/camera.h"

#include <map>

#include "common/element.h"
#include "common/words.h"
#include "image/error.h"
#include "media/pipe_feed.h"
#include "net/srt.h"

namespace mvd::gst {
namespace {

constexpr guint kConnectSeconds = 3;

std::string scheme_of(const std::string& address) {
  const auto found = match(R"(^([a-z][\w+.-]*)://)", address);
  return found.empty() ? "" : lower_case(found[1]);
}

/// Empty if no member has one.
std::string device_of(GstElement* source) {
  gchar* name = nullptr;
  const GParamSpec* spec = g_object_class_find_property(G_OBJECT_GET_CLASS(source), "device");
  if (spec != nullptr && spec->value_type == G_TYPE_STRING)
    g_object_get(source, "device", &name, nullptr);
  if (name != nullptr) return Chars(name).get();
  for (const GList* each = GST_IS_BIN(source) ? GST_BIN_CHILDREN(source) : nullptr; each != nullptr;
       each = each->next) {
    if (std::string found = device_of(GST_ELEMENT(each->data)); !found.empty()) return found;
  }
  return {};
}

std::string name_for(const std::string& address, GstElement* source) {
  if (source == nullptr) return address;
  const std::string device = device_of(source);
  return device.empty() ? GST_OBJECT_NAME(source) : device;
}

/// Null where all its raw pictures would do. Coded ones are decoded to whatever they hold.
CapsRef filter_for(GstElement* source, GstCaps* wanted) {
  if (wanted == nullptr || source->srcpads == nullptr) return nullptr;
  const CapsRef offered(gst_pad_query_caps(GST_PAD(source->srcpads->data), nullptr));
  const CapsRef any_raw(gst_caps_new_empty_simple("video/x-raw"));
  const CapsRef raw(gst_caps_intersect(offered.get(), any_raw.get()));
  if (gst_caps_is_any(offered.get()) != FALSE || gst_caps_is_subset(raw.get(), wanted) != FALSE)
    return nullptr;
  return CapsRef(gst_caps_merge(gst_caps_intersect(wanted, any_raw.get()),
                                gst_caps_from_string("image/jpeg; video/x-h264; video/x-h265")));
}

}  // namespace

bool Camera::is_at(const std::string& address, std::optional<bool> is_live) {
  const std::string scheme = scheme_of(address);
  if (scheme == "file") return is_live == true && PipeFeed::is_at(address);
  // uridecodebin reads any other recording.
  if (is_live == false) return scheme == "tcp";
  if (!match(R"(^https?://[^?]*\.(mkv|mk3d|webm|mp4|m4v|mov)(\?|$))", address).empty())
    return false;
  return !match("^(rtsp[shtu]*|rtmps?|https?|srt|udp|tcp|rtp|rist|v4l2)$", scheme).empty();
}

Camera::Camera(const std::string& address, ObjectRef<GstElement> source)
    : address_(address),
      scheme_(source ? "" : scheme_of(address)),
      source_(std::move(source)),
      uri_(name_for(address, source_.get()), Uri::kAnyScheme) {
  if (scheme_ == "tcp") uri_.endpoint(1);
  if (scheme_ == "srt") check_srt(uri_);
}

bool Camera::listens() const {
  if (scheme_ == "tcp") return !match(R"(^(0\.0\.0\.0|::)$)", uri_.endpoint(1).host).empty();
  return scheme_ == "srt" ? is_srt_listener(uri_) : !match("^(udp|rtp|rist)$", scheme_).empty();
}

std::unique_ptr<SidePipeline> Camera::open(GstCaps* wanted) const {
  if (source_ || is_pipe()) {
    const ObjectRef<GstElement> source =
        source_ ? keep(source_.get()) : PipeFeed::make_reader(address_);
    auto made = std::make_unique<SidePipeline>("decodebin name=decoder");
    if (gst_bin_add(GST_BIN(made->get()), source.get()) == FALSE ||
        gst_element_link_filtered(source.get(), made->find("decoder").get(),
                                  filter_for(source.get(), wanted).get()) == FALSE) {
      throw InvalidInput(text("the source ", uri_.shown(), " has no pad that gives data"));
    }
    return made;
  }
  if (scheme_ != "tcp") {
    auto made = std::make_unique<SidePipeline>("uridecodebin name=decoder");
    made->set("decoder", "uri", address_);
    return made;
  }
  auto made = std::make_unique<SidePipeline>(
      text(listens() ? "tcpserversrc" : "tcpclientsrc", " name=source ! decodebin name=decoder"));
  made->set("source", "host", uri_.endpoint(1).host);
  made->set("source", "port", text(uri_.endpoint(1).port));
  return made;
}

bool Camera::may_come(GCancellable* cancel) const {
  if (source_ || is_pipe() || scheme_ == "v4l2") return false;
  // These have no way to say why, and a program that serves TCP may take only one caller.
  if (scheme_ == "srt" || scheme_ == "tcp") return true;
  if (listens()) return !has_network();
  static const std::map<std::string, guint16> ports{
      {"http", 80}, {"https", 443}, {"rtmp", 1935}, {"rtmps", 443}, {"rtsps", 322}};
  const GioRef<GSocketClient> client(g_socket_client_new());
  g_socket_client_set_timeout(client.get(), kConnectSeconds);
  g_socket_client_set_enable_proxy(client.get(), FALSE);
  const std::string place =
      replaced(R"([/?].*)", "", replaced(R"(^\w+://([^/]*@)?)", "", address_));
  Trouble trouble;
  const GioRef<GSocketConnection> connection(g_socket_client_connect_to_host(
      client.get(), place.c_str(), ports.contains(scheme_) ? ports.at(scheme_) : 554, cancel,
      trouble.out()));
  return !connection &&
         g_error_matches(trouble.get(), G_IO_ERROR, G_IO_ERROR_INVALID_ARGUMENT) == FALSE;
}

}  // namespace mvd::gst
