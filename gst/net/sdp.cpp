#include "net/sdp.h"

#include <sstream>

#include "codec/nal.h"
#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr size_t kMostBytes = 65536;
constexpr int kSoundOffset = 2;

/// As format parameters, from the sequence parameter set.
std::string profile_of(Codec codec, std::span<const uint8_t> keyframe) {
  std::vector<uint8_t> fields;
  for (const Nal& nal : split_nals(keyframe, {codec, 0})) {
    if (!nal.is_sps() || !fields.empty()) continue;
    int zeros = 0;
    for (const uint8_t byte : nal.body()) {
      if (zeros < 2 || byte != 3) fields.push_back(byte);
      zeros = byte == 0 ? zeros + 1 : 0;
    }
  }
  switch (codec) {
    case Codec::kH264:
      if (fields.size() < 3) fields = {0x64, 0x00, 0x28};
      return Chars(g_strdup_printf("packetization-mode=1;profile-level-id=%02x%02x%02x", fields[0],
                                   fields[1], fields[2]))
          .get();
    case Codec::kH265:
      if (fields.size() < 13) return "profile-id=1";
      return text("profile-id=", fields[1] & 31, ";tier-flag=", fields[1] >> 5 & 1,
                  ";level-id=", int{fields[12]});
  }
  return {};
}

/// As the standard has it, whatever editor has saved it.
std::string tidied(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    const Chars narrow(
        g_convert(bytes.data(), std::ssize(bytes), "UTF-8", "UTF-16", nullptr, nullptr, nullptr));
    bytes = narrow ? narrow.get() : "";
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  const Chars valid(g_utf8_make_valid(bytes.data(), std::ssize(bytes)));
  std::istringstream lines(replaced("\r", "\n", replaced("(?:[ \t]|\xC2\xA0)+", " ", valid.get())));
  std::string tidy;
  for (std::string line; std::getline(lines, line);) {
    const auto parts =
        match(R"(^ ?(?|(a) ?= ?([\w-]+:?) ?|(m) ?= ?(\w+)|(\w) ?= ?())(.*?) ?$)", line);
    if (!parts.empty()) tidy += text(lower_case(parts[1] + "=" + parts[2]), parts[3], "\r\n");
  }
  return tidy;
}

const GstSDPMedia* first_media(const GstSDPMessage* message, const std::string& kind) {
  for (guint k = 0; k < gst_sdp_message_medias_len(message); ++k) {
    const GstSDPMedia* media = gst_sdp_message_get_media(message, k);
    if (media->media != nullptr && kind == media->media) return media;
  }
  return nullptr;
}

/// Empty if GStreamer does not know that payload type.
std::string caps_of(const GstSDPMedia* media, int payload) {
  const CapsRef caps(gst_sdp_media_get_caps_from_media(media, payload));
  if (!caps) return {};
  gst_structure_set_name(gst_caps_get_structure(caps.get(), 0), "application/x-rtp");
  return Chars(gst_caps_to_string(caps.get())).get();
}

std::string host_of(const GstSDPMessage* message, const GstSDPMedia* video,
                    const GstSDPMedia* sound) {
  const auto own = [](const GstSDPMedia* media) {
    return media != nullptr && gst_sdp_media_connections_len(media) > 0
               ? gst_sdp_media_get_connection(media, 0)
               : nullptr;
  };
  for (const GstSDPConnection* each :
       {own(video), gst_sdp_message_get_connection(message), own(sound)}) {
    if (each != nullptr && each->address != nullptr && *each->address != 0) return each->address;
  }
  return {};
}

}  // namespace

SdpRef parse_sdp(const std::string& lines) {
  GstSDPMessage* made = nullptr;
  gst_sdp_message_new(&made);
  SdpRef message(made);
  if (!lines.empty())
    gst_sdp_message_parse_buffer(reinterpret_cast<const guint8*>(lines.data()), lines.size(), made);
  return message;
}

std::vector<std::string> attributes_of(const GstSDPMedia* media, const char* name) {
  std::vector<std::string> values;
  for (guint k = 0; media != nullptr && k < gst_sdp_media_attributes_len(media); ++k) {
    const GstSDPAttribute* each = gst_sdp_media_get_attribute(media, k);
    if (g_strcmp0(each->key, name) == 0)
      values.emplace_back(each->value != nullptr ? each->value : "");
  }
  return values;
}

std::string describe(const SentSession& session) {
  const GioRef<GInetAddress> far = resolve(session.to.host);
  const GioRef<GInetAddress> own = own_address_towards(far.get());
  if (!own) throw InvalidInput(text("cannot reach ", session.to.host));
  const bool is_four = g_inet_address_get_family(far.get()) == G_SOCKET_FAMILY_IPV4;
  const char* network = is_four ? "IN IP4 " : "IN IP6 ";
  const char* hops = is_four && g_inet_address_get_is_multicast(far.get()) != FALSE ? "/1" : "";
  // Players that know no feedback refuse RTP/AVPF, and pass over the rtcp-fb lines.
  const char* profile = session.is_encrypted ? " RTP/SAVP " : " RTP/AVP ";
  std::string lines;
  const auto add = [&](const auto&... parts) { lines += text(parts..., "\r\n"); };
  add("v=0");
  add("o=- 0 0 ", network, name_of(own.get()));
  add("s=mvd");
  add("c=", network, name_of(far.get()), hops);
  add("t=0 0");
  add("m=video ", session.to.port, profile, kVideoPayload);
  add("a=rtpmap:", kVideoPayload, " ", traits_of(session.codec).rtp.encoding_name, "/90000");
  add("a=fmtp:", kVideoPayload, " ", profile_of(session.codec, session.keyframe));
  for (const char* kind : {"nack", "nack pli", "ccm fir"})
    add("a=rtcp-fb:", kVideoPayload, " ", kind);
  if (session.fec > 0) add("a=x-mvd-fec:", session.fec);
  if (!session.has_sound) return lines;
  add("m=audio ", session.to.port + kSoundOffset, profile, kOpusPayload);
  add("a=rtpmap:", kOpusPayload, " opus/48000/2");
  return lines;
}

bool is_our_sdp(const std::string& lines) {
  return lines.starts_with("v=0") && !match("\ns=mvd\r?\n", lines).empty();
}

ReceivedSession read_session(const std::string& bytes, const std::string& name) {
  if (bytes.size() > kMostBytes)
    throw InvalidInput(text(name, " is larger than the ", kMostBytes, " bytes of an SDP file"));
  const SdpRef message = parse_sdp(tidied(bytes));
  const GstSDPMedia* video = first_media(message.get(), "video");
  const GstSDPMedia* sound = first_media(message.get(), "audio");
  const auto lacks = [&](const char* line) {
    return InvalidInput(text(name, " has no line like '", line, "'"));
  };
  ReceivedSession session{{host_of(message.get(), video, sound)}};
  if (session.at.host.empty()) throw lacks("c=IN IP4 127.0.0.1");
  if (video == nullptr || video->port > kMostRtpPort) throw lacks("m=video 5004 RTP/AVP 96");
  session.at.port = static_cast<int>(video->port);
  for (const std::string& map : attributes_of(video, "rtpmap")) {
    const auto found = match(R"(^(\d{1,3}) H26[45]/90000)", map);
    if (!found.empty() && session.video_caps.empty())
      session.video_caps = caps_of(video, std::stoi(found[1]));
  }
  if (session.video_caps.empty()) throw lacks("a=rtpmap:96 H264/90000");
  session.is_encrypted = video->proto != nullptr && !match("^RTP/SAVP", video->proto).empty();
  for (const std::string& group : attributes_of(video, "x-mvd-fec")) {
    if (!match(R"(^\d{1,3}$)", group).empty()) session.fec = std::stoi(group);
  }
  if (sound == nullptr || sound->port >= 65535 || gst_sdp_media_formats_len(sound) == 0)
    return session;
  const std::string format = gst_sdp_media_get_format(sound, 0);
  if (!match(R"(^\d{1,3}$)", format).empty())
    session.sound_caps = caps_of(sound, std::stoi(format));
  session.sound_port = static_cast<int>(sound->port);
  return session;
}

}  // namespace mvd::gst
