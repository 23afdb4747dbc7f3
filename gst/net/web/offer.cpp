#include "net/web/offer.h"

#include <algorithm>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr guint kMostSections = 4;
/// By the first byte of profile-level-id, in the order of Profile.
constexpr std::array<std::string_view, 3> kProfiles{"64", "4d", "42"};

/// GStreamer's payloaders take only the dynamic ones.
std::vector<int> payloads_of(const GstSDPMedia* media, const char* codec) {
  std::vector<int> payloads;
  for (const std::string& map : attributes_of(media, "rtpmap")) {
    const auto parts = match(R"(^(\d{1,3}) ([^/]+)/)", map);
    if (parts.empty() || lower_case(parts[2]) != codec) continue;
    if (const int payload = std::stoi(parts[1]); payload >= 96 && payload <= 127)
      payloads.push_back(payload);
  }
  return payloads;
}

std::string parameters_of(const GstSDPMedia* media, int payload) {
  for (const std::string& line : attributes_of(media, "fmtp")) {
    const auto parts = match(R"(^(\d{1,3}) ([ -~]*))", line);
    if (!parts.empty() && std::stoi(parts[1]) == payload) return parts[2];
  }
  return {};
}

int best_h264_payload(const GstSDPMedia* video) {
  std::vector<std::pair<size_t, int>> ranked;
  for (const int payload : payloads_of(video, "h264")) {
    const std::string stated = lower_case(parameters_of(video, payload));
    const auto says = [&](const char* words) { return stated.find(words) != std::string::npos; };
    const auto profile = match("profile-level-id=(..)", stated);
    const size_t rank = profile.empty()
                            ? kProfiles.size()
                            : std::ranges::find(kProfiles, profile[1]) - kProfiles.begin();
    if (profile.empty() ? !says("packetization-mode=0")
                        : rank < kProfiles.size() && says("packetization-mode=1")) {
      ranked.emplace_back(rank, payload);
    }
  }
  if (ranked.empty())
    throw BadDescription(
        "The offer has no H.264 with packetization-mode=1 and a payload type from 96.");
  return std::ranges::min(ranked).second;
}

bool is_kept(const GstSDPAttribute& attribute, bool keeps_candidates) {
  const std::string key = lower_case(attribute.key != nullptr ? attribute.key : "");
  if (key != "candidate") return key != "end-of-candidates";
  const auto host =
      match(R"(^(?:[^ ]+ ){4}([^ ]+) )", attribute.value != nullptr ? attribute.value : "");
  return keeps_candidates && !host.empty() && g_hostname_is_ip_address(host[1].c_str()) != FALSE;
}

/// GStreamer hands out its sections as constant, though it has functions to change them.
GstSDPMedia* section(GstSDPMessage* message, guint index) {
  return const_cast<GstSDPMedia*>(gst_sdp_message_get_media(message, index));
}

bool is_of_kind(const GstSDPMedia* media, const char* kind) {
  return g_strcmp0(media->media, kind) == 0;
}

/// Not every webrtcbin refuses an offer that lacks what a connection needs.
void check_credentials(const GstSDPMessage* message, const GstSDPMedia* media) {
  for (const char* name : {"fingerprint", "ice-ufrag", "ice-pwd"}) {
    if (gst_sdp_message_get_attribute_val(message, name) == nullptr &&
        attributes_of(media, name).empty()) {
      throw BadDescription(text("The offer has no ", name, "."));
    }
  }
}

/// As if a STUN server had told of them.
void add_public_candidates(GstSDPMedia* media, const std::string& address) {
  constexpr int kReflexivePriority = 100 << 24 | 255;
  for (const std::string& own : attributes_of(media, "candidate")) {
    const auto parts = match(R"(^\S+ 1 UDP \d+ (\S+) (\d+) typ host)", own);
    if (parts.empty()) continue;
    gst_sdp_media_add_attribute(media, "candidate",
                                text("public 1 UDP ", kReflexivePriority, " ", address, " ",
                                     parts[2], " typ srflx raddr ", parts[1], " rport ", parts[2])
                                    .c_str());
  }
}

}  // namespace

Offer Offer::of(const std::string& lines, bool keeps_candidates) {
  const bool is_text = g_utf8_validate(lines.data(), std::ssize(lines), nullptr) != FALSE;
  Offer offer{parse_sdp(is_text ? lines : "")};
  GstSDPMessage* message = offer.message.get();
  if (!is_text || !lines.starts_with("v=0") || gst_sdp_message_medias_len(message) > kMostSections)
    throw BadDescription("The body is no SDP offer of one stream.");
  for (guint k = gst_sdp_message_attributes_len(message); k-- > 0;) {
    if (!is_kept(*gst_sdp_message_get_attribute(message, k), false))
      gst_sdp_message_remove_attribute(message, k);
  }
  std::vector<const GstSDPMedia*> videos;
  std::vector<const GstSDPMedia*> sounds;
  bool has_channel = false;
  for (guint index = 0; index < gst_sdp_message_medias_len(message); ++index) {
    GstSDPMedia* media = section(message, index);
    if (index == 0) check_credentials(message, media);
    if (is_of_kind(media, "video")) videos.push_back(media);
    if (is_of_kind(media, "audio")) sounds.push_back(media);
    has_channel |= is_of_kind(media, "application");
    for (guint k = gst_sdp_media_attributes_len(media); k-- > 0;) {
      if (!is_kept(*gst_sdp_media_get_attribute(media, k), keeps_candidates))
        gst_sdp_media_remove_attribute(media, k);
    }
  }
  const auto opus = payloads_of(sounds.empty() ? nullptr : sounds.back(), "opus");
  if (!opus.empty()) offer.sound_payload = opus[0];
  offer.wants_own_link = has_channel && videos.empty() && sounds.size() == 2;
  if (offer.wants_own_link) {
    const std::vector<int> carriers = payloads_of(sounds[0], "opus");
    if (carriers.empty()) throw BadDescription("The offer has no Opus to carry the link.");
    offer.video_payload = carriers[0];
    return offer;
  }
  if (videos.size() != 1 || sounds.size() > 1)
    throw BadDescription("The offer must have one video, and at most one sound.");
  offer.video_payload = best_h264_payload(videos[0]);
  offer.video_parameters = parameters_of(videos[0], offer.video_payload);
  if (const auto stated = match("profile-level-id=(..)", offer.video_parameters); !stated.empty()) {
    offer.profile = static_cast<Profile>(std::ranges::find(kProfiles, lower_case(stated[1])) -
                                         kProfiles.begin());
  }
  for (const std::string& map : attributes_of(videos[0], "extmap")) {
    const auto parts = match(R"(^([1-9]|1[0-4])(?:/\w+)? (\S+))", map);
    if (!parts.empty() && parts[2] == kTwccExtension) offer.twcc_extension = std::stoi(parts[1]);
  }
  return offer;
}

std::string Offer::completed(const SdpRef& answer, const std::string& public_address) const {
  GstSDPMessage* made = answer.get();
  const std::string start = text(video_payload, " ");
  for (guint index = 0; index < gst_sdp_message_medias_len(made); ++index) {
    GstSDPMedia* media = section(made, index);
    if (!public_address.empty()) add_public_candidates(media, public_address);
    if (!is_of_kind(media, "video")) continue;
    for (guint k = gst_sdp_media_attributes_len(media); k-- > 0;) {
      const GstSDPAttribute* each = gst_sdp_media_get_attribute(media, k);
      if (g_strcmp0(each->key, "fmtp") == 0 && each->value != nullptr &&
          g_str_has_prefix(each->value, start.c_str())) {
        gst_sdp_media_remove_attribute(media, k);
      }
    }
    gst_sdp_media_add_attribute(
        media, "fmtp",
        (start + (video_parameters.empty() ? "packetization-mode=1" : video_parameters)).c_str());
  }
  return Chars(gst_sdp_message_as_text(made)).get();
}

}  // namespace mvd::gst
