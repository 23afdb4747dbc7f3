// Who may see the page, and what the sender takes from a viewer's offer.
#include <gmock/gmock.h>

#include "common/words.h"
#include "image/error.h"
#include "net/web/access.h"
#include "net/web/offer.h"
#include "scrambled.h"

namespace mvd::gst {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kOffer =
    "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=video 9 UDP/TLS/RTP/SAVPF 96\r\n"
    "c=IN IP4 0.0.0.0\r\na=mid:0\r\na=ice-ufrag:abcd\r\na=ice-pwd:efgh\r\n"
    "a=fingerprint:sha-256 AB\r\na=rtpmap:96 H264/90000\r\n";

std::string with_profile(int payload, const char* profile) {
  return text("a=rtpmap:", payload, " H264/90000\r\na=fmtp:", payload,
              " packetization-mode=1;profile-level-id=", profile, "\r\n");
}

TEST(Offer, TheBestPayloadTypeThatCanBeSentIsTaken) {
  const std::string baseline = kOffer + with_profile(97, "42e01f");
  EXPECT_EQ(Offer::of(kOffer, false).video_payload, 96);
  EXPECT_EQ(Offer::of(baseline + with_profile(45, "64001f"), false).video_payload, 97);
  EXPECT_EQ(Offer::of(baseline + with_profile(98, "640c1f"), false).video_payload, 98);
}

TEST(Offer, OneThatLacksWhatAConnectionNeedsIsRefusedByName) {
  for (const char* name : {"fingerprint", "ice-ufrag", "ice-pwd"}) {
    const std::string lines = replaced(text("a=", name, ":[^\n]*\n").c_str(), "", kOffer);
    EXPECT_THAT([&] { Offer::of(lines, false); },
                testing::ThrowsMessage<BadDescription>(HasSubstr(name)));
  }
}

TEST(Offer, NamesNoHostForTheSenderToCall) {
  std::string lines = kOffer;
  for (const char* host : {"192.0.2.7", "a1b2.local", "face.be"})
    lines += text("a=candidate:1 1 udp 1 ", host, " 9 typ host\r\n");
  const auto candidates = [&](bool keeps) {
    const Offer offer = Offer::of(lines, keeps);
    return attributes_of(gst_sdp_message_get_media(offer.message.get(), 0), "candidate");
  };
  EXPECT_THAT(candidates(false), ElementsAre());
  EXPECT_THAT(candidates(true), ElementsAre(HasSubstr("192.0.2.7")));
}

TEST(Offer, ADamagedOneIsRefusedOrCanBeAnswered) {
  std::mt19937 random(3);
  for (int round = 0; round < 500; ++round) {
    try {
      const Offer offer =
          Offer::of(test::scrambled(kOffer + with_profile(98, "640c1f"), random), round % 2 == 0);
      ASSERT_THAT(offer.video_payload, testing::AllOf(testing::Ge(96), testing::Le(127)));
      ASSERT_THAT(offer.completed(offer.message, "203.0.113.1"),
                  HasSubstr(text("a=fmtp:", offer.video_payload, " ")));
    } catch (const BadDescription& refusal) {
      ASSERT_THAT(refusal.what(), HasSubstr("offer"));
    }
  }
}

TEST(Access, AwayFromLoopbackThereIsATokenUnlessToldOtherwise) {
  g_unsetenv("MVD_WEB_TOKEN");
  const Uri outward("https://192.0.2.7:1");  // Nothing is sent.
  SinkSettings settings{};
  const Access access = Access::of(outward, settings);
  EXPECT_GT(access.token.size(), 20);
  EXPECT_TRUE(access.takes_token(access.token));
  EXPECT_FALSE(access.takes_token(Access::of(outward, settings).token));
  EXPECT_EQ(Access::of(Uri("https://127.0.0.1:1"), settings).token, "");
  settings.has_no_token = true;
  EXPECT_EQ(Access::of(outward, settings).token, "");
}

TEST(Access, ControlTakesATokenOfItsOwnAwayFromLoopback) {
  g_unsetenv("MVD_WEB_TOKEN");
  const Uri outward("https://192.0.2.7:1");  // Nothing is sent.
  const Uri inward("https://127.0.0.1:1");
  SinkSettings settings{};
  EXPECT_EQ(Access::of(inward, settings).control_token("", "spare"), "");
  const Access access = Access::of(outward, settings);
  EXPECT_EQ(access.control_token("", "spare"), "spare");
  EXPECT_EQ(access.control_token("open-sesame", "spare"), "open-sesame");
  EXPECT_THROW(access.control_token(access.token, "spare"), InvalidInput);
  settings.has_no_token = true;
  EXPECT_EQ(Access::of(outward, settings).control_token("", "spare"), "spare");
}

}  // namespace
}  // namespace mvd::gst
