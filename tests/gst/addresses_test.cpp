// Addresses, the names of files, and session descriptions.
#include <gmock/gmock.h>

#include <fstream>
#include <random>

#include "common/words.h"
#include "folder.h"
#include "image/error.h"
#include "net/file_names.h"
#include "net/sdp.h"
#include "scrambled.h"

namespace mvd::gst {
namespace {

using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

constexpr std::array kWithSecrets{
    "rtsp://rig:s3cr/et@x@127.0.0.1:8554/rig",
    "srt://127.0.0.1:9000?mode=caller&passphrase=s3cr%2Fet-long",
    "SRT://127.0.0.1:9000?streamid=publish:rig:user:s3cret",
    "rtmps://127.0.0.1/live/s3cret?more=1",
    "https://127.0.0.1/list.m3u8?token=s3cret",
};

TEST(Uri, ShowsItsHostAndNoSecret) {
  for (const char* given : kWithSecrets) {
    const Uri uri(given);
    for (const std::string& said : {uri.shown(), uri.hide_in(text("cannot open ", given))}) {
      EXPECT_THAT(said, HasSubstr("127.0.0.1"));
      EXPECT_THAT(said, Not(HasSubstr("s3cr")));
    }
  }
  EXPECT_THAT([] { Uri("ftp://me:s3cret@host/a"); },
              ThrowsMessage<InvalidInput>(HasSubstr("'ftp://me:***@host/a'")));
  EXPECT_EQ(Uri(kWithSecrets[1]).hide_in("bad s3cr/et-long"), "bad ***");
}

TEST(Uri, GivesItsParts) {
  const Uri camera(kWithSecrets[0]);
  EXPECT_EQ(camera.location(), "rtsp://127.0.0.1:8554/rig");
  EXPECT_EQ(camera.login().password, "s3cr/et@x");
  EXPECT_EQ(camera.rest(), "/rig");
  EXPECT_EQ(host_and_port(Uri("rtp://[::1]:5004").endpoint(1)), "[::1]:5004");
  EXPECT_EQ(Uri("srt://:9000?mode=listener").endpoint(1).host, "0.0.0.0");
  EXPECT_EQ(Uri("file:///a%20b/c.MKV").path(), "/a b/c.MKV");
  EXPECT_EQ(Uri("a%20b.MKV").suffix(), ".mkv");
  for (const char* bad : {"rtp://host", "rtp://host:0", "rtp://host:65536", "rtp://host:5004x"})
    EXPECT_THROW(Uri(bad).endpoint(1), InvalidInput) << bad;
}

TEST(Uri, AnyTextIsTakenOrRefusedAndIsShownAsUtf8) {
  std::mt19937 random(1);
  for (int round = 0; round < 1000; ++round) {
    try {
      const Uri uri(test::scrambled(kWithSecrets.at(round % kWithSecrets.size()), random));
      ASSERT_TRUE(g_utf8_validate(uri.shown().c_str(), -1, nullptr));
      ASSERT_LE(uri.endpoint(1).port, 65535);
    } catch (const InvalidInput& refusal) {
      ASSERT_THAT(refusal.what(), HasSubstr("'"));
    }
  }
}

TEST(FileNames, OnlyTimeCodesAreReplaced) {
  constexpr std::time_t kMidJuly2001 = 995'000'000;
  EXPECT_EQ(at_time("%Y/take-%m%%.ts", kMidJuly2001), "2001/take-07%.ts");
  for (const char* plain : {"50%done.ts", "100%.mkv", "a%20b.ts"})
    EXPECT_EQ(at_time(plain, kMidJuly2001), plain);
}

TEST(FileNames, EachEarlierFileKeepsItsBytes) {
  const test::Folder folder;
  for (const char* take : {"first", "second"}) {
    std::ofstream(folder / "a.ts") << take;
    EXPECT_THAT(move_aside(folder / "a.ts"), HasSubstr("is now"));
  }
  EXPECT_EQ(start_of(folder / "a.1.ts", 9) + start_of(folder / "a.2.ts", 9), "firstsecond");
  EXPECT_EQ(move_aside(folder / "a.ts"), "");
}

TEST(FileNames, NumberedFilesMoveTogetherAndOthersStay) {
  const test::Folder folder;
  for (const char* name : {"m007.png", "m1234.png", "m07.png", "mask.png"})
    std::ofstream(folder / name) << name;
  move_aside(Numbering::in(folder / "m%03d.png").value_or(Numbering()));
  for (const char* name : {"earlier.1/m007.png", "earlier.1/m1234.png", "m07.png", "mask.png"})
    EXPECT_TRUE(std::filesystem::exists(folder / name)) << name;
}

TEST(FileNames, ADayIsNoCounter) {
  EXPECT_FALSE(Numbering::in("cloud-%Y%m%d-%H%M%S.ply"));
  EXPECT_EQ(Numbering::in("%03d-%Y%m%d.png").value_or(Numbering()).path(7), "007-%Y%m%d.png");
  EXPECT_EQ(Numbering::in("%Y/%d.png").value_or(Numbering()).path(7), "%Y/7.png");
}

std::string sent_description() {
  return describe({{"127.0.0.1", 5004}, Codec::kH265, true, 8, true});
}

TEST(Sdp, ReadsItsOwnHoweverAnEditorSavesIt) {
  const std::string lines = sent_description();
  std::string wide = "\xFF\xFE";
  for (const char letter : lines) (wide += letter) += '\0';
  for (const std::string& saved :
       {lines, "\xEF\xBB\xBF" + lines, wide, replaced("\r", "", lines), replaced("\n", "", lines),
        replaced(" ", " \t", lines), replaced("\r\n", " \r\n\r\n  ", lines),
        replaced("a=rtpmap", "A=RTPMAP", replaced("H265", "h265", lines))}) {
    const ReceivedSession session = read_session(saved, "it");
    EXPECT_EQ(host_and_port(session.at), "127.0.0.1:5004");
    EXPECT_TRUE(session.is_encrypted);
    EXPECT_EQ(session.fec, 8);
    EXPECT_EQ(session.sound_port, 5006);
    EXPECT_THAT(session.video_caps, HasSubstr("H265"));
  }
}

TEST(Sdp, ADamagedOneIsReadOrRefusedByName) {
  std::mt19937 random(2);
  const std::string lines = sent_description();
  for (int round = 0; round < 400; ++round) {
    try {
      const ReceivedSession session = read_session(test::scrambled(lines, random), "'it'");
      ASSERT_LE(session.at.port, kMostRtpPort);
      ASSERT_THAT(session.video_caps, HasSubstr("application/x-rtp"));
    } catch (const InvalidInput& refusal) {
      ASSERT_THAT(refusal.what(), testing::StartsWith("'it' "));
    }
  }
}

}  // namespace
}  // namespace mvd::gst
