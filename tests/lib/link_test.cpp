// Repair, holding, and the packets of the link.
#include <gmock/gmock.h>

#include <algorithm>
#include <set>

#include "link/wire/fec.h"
#include "link_world.h"
#include "receiver/reader.h"

namespace mvd::test {
namespace {

World lossy(const Course& loss) {
  World world({.kbit_rate = steps({{0, 1500}}), .loss = loss});
  world.back.loss = loss;
  return world;
}

Packet rtp_packet(uint16_t sequence, uint32_t timestamp, const Packet& payload, uint32_t ssrc = 7) {
  Packet packet{0x80, 0xE0};
  append_number(packet, 2, sequence);
  append_number(packet, 4, timestamp);
  append_number(packet, 4, ssrc);
  packet.insert(packet.end(), payload.begin(), payload.end());
  return packet;
}

Course always(double loss) { return steps({{0, loss}}); }

TEST(Repair, OnAShortPathPacketsAreSentAgain) {
  World world = lossy(always(0.03));
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(60);
  const LinkStats stats = flow.sender.stats(60);
  EXPECT_GT(flow.tally(2, 59).good, 0.97);
  EXPECT_NEAR(flow.tally(2, 59).kbit_rate, 1130, 70) << "repair counts, and loss is no congestion";
  EXPECT_EQ(flow.keyframes, 1);
  EXPECT_EQ(stats.fec_repairs, 0);
  EXPECT_LT(stats.retransmitted, 1.3 * stats.lost);
  for (const LinkStats& end : {stats, flow.receiver.stats(65590)}) {
    EXPECT_NEAR(end.loss, 0.03, 0.02);
    EXPECT_NEAR(end.round_trip, 0.06, 0.015);
    EXPECT_NEAR(end.delay, 0.07, 0.03);
    EXPECT_NEAR(end.capacity, 1200e3, 100e3);
  }
}

TEST(Repair, OnALossyLinkOneLostRepairCostsNothing) {
  World world = lossy(always(0.04));
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(60);
  const LinkStats stats = flow.sender.stats(60);
  int64_t large = 0;
  for (const auto& [at, bytes, queue] : flow.passed) large += bytes > 1000 ? 1 : 0;
  int64_t made = 0;
  for (const Flow::Picture& picture : flow.pictures)
    made += std::ranges::count_if(
        picture.payloads, [](const Packet& each) { return each.size() + kRtpHeader > 1000; });
  EXPECT_GT(large - made, stats.retransmitted / 3) << "repairs came twice";
  EXPECT_LE(stats.forgotten, 2);
}

TEST(Repair, OnALongPathFecIsSent) {
  for (const double path : {0.05, 0.1}) {
    World world = lossy(always(0.03));
    Flow& flow = world.add_flow(1200, path);
    world.run(60);
    EXPECT_GT(flow.tally(2, 59).good, 0.88);
    EXPECT_LT(flow.tally(2, 59).kbit_rate, 1220);
    EXPECT_GT(flow.sender.stats(60).fec_repairs, flow.sender.stats(60).lost / 2);
    EXPECT_EQ(flow.broken, 0);
  }
}

TEST(Repair, ACleanLinkGetsNone) {
  for (const double path : {0.025, 0.15}) {
    World world = lossy(steps({{0, 0}}));
    Flow& flow = world.add_flow(1200, path);
    world.run(20);
    EXPECT_GT(flow.tally(2, 19).good, 0.99);
    EXPECT_EQ(flow.sender.stats(20).retransmitted, 0);
    EXPECT_GT(flow.sender.wish(20).kbit_rate, 1100);
  }
}

TEST(Repair, AnOutageIsMendedWithoutAKeyframe) {
  World world = lossy([](double now) { return std::fmod(now, 5) > 4.7 ? 1 : 0; });
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(59);
  EXPECT_GT(flow.tally(2, 58).good, 0.9);
  EXPECT_EQ(flow.keyframes, 1);
  EXPECT_EQ(flow.sender.stats(59).forgotten, 11);
  EXPECT_EQ(flow.receiver.stats(65589).forgotten, 11);
}

TEST(Repair, SoIsOneAtAHundredAndTwentyPicturesASecond) {
  World world({.kbit_rate = steps({{0, 3000}}),
               .loss = [](double now) { return std::fmod(now, 2) > 1.75 ? 1 : 0; }});
  Flow& flow = world.add_flow(1200, 0.01);
  flow.frame_rate = 120;
  flow.kept = 15;
  world.run(11);
  EXPECT_EQ(flow.keyframes, 1);
  EXPECT_LT(flow.tally(1, 10.5).freeze, 0.45);
}

TEST(Repair, AnotherProgramsResentPacketFillsItsGap) {
  LinkReceiver receiver({.hold = Hold::kOn, .payload_type = std::nullopt});
  // Taken for a payload, this number would begin a parameter set.
  constexpr uint16_t kFirst = 0x0700;
  receiver.receive(Port::kVideo, rtp_packet(kFirst, 0, {0x67, 9}), 0);
  receiver.receive(Port::kVideo, rtp_packet(kFirst + 2, 6000, {0x41, 9}), 0.06);
  Packet resent = rtp_packet(500, 3000, {0x07, 0x01, 0x41, 8}, 99);
  resent[1] = 0x80 | 97;
  receiver.receive(Port::kVideo, resent, 0.07);
  const std::vector<PicturePackets> pictures = receiver.poll(0.07).pictures;
  ASSERT_EQ(pictures.size(), 3);
  EXPECT_EQ(pictures[1].packets[0], rtp_packet(kFirst + 1, 3000, {0x41, 8}));
}

TEST(Repair, MulticastHasFecByDefaultWithinItsCeiling) {
  World world = lossy(always(0.02));
  world.back.loss = always(1);
  Flow& flow = world.add_flow(1000, 0.025);
  flow.sender = LinkSender({.ceiling = 1e6, .floor = 1e5, .is_multicast = true});
  world.run(30);
  EXPECT_LT(flow.tally(1, 29).kbit_rate, 1100);
  EXPECT_GT(flow.receiver.stats(65560).fec_repairs, 0.8 * flow.receiver.stats(65560).lost);
}

TEST(Repair, SoHasUnicastWithNoWayBackUnlessItsPacketsAreRefused) {
  const auto wish = [](const Course& loss_back, bool is_refused) {
    World world = lossy(always(0.02));
    world.back.loss = loss_back;
    Flow& flow = world.add_flow(1000, 0.025);
    flow.is_on = [&](double now) {
      if (is_refused && std::fmod(now, 1) < 0.05) flow.sender.note_refusal(now);
      return true;
    };
    world.run(20);
    const LinkWish last = flow.sender.wish(20);
    EXPECT_EQ(flow.receiver.stats(65550).fec_repairs > 20, last.is_one_way);
    return last;
  };
  EXPECT_TRUE(wish(always(1), false).is_one_way);
  EXPECT_NEAR(wish(always(1), false).kbit_rate, 720, 20);
  EXPECT_EQ(wish(always(1), true), LinkWish());
  LinkSender late({.ceiling = 1e6});
  late.send(rtp_packet(0, 0, {0x67, 9}), 0, 0, 0);
  late.note_refusal(3);
  EXPECT_TRUE(late.wish(3).is_one_way) << "that is a refusal of the FEC";
  EXPECT_FALSE(wish(steps({{0, 0}, {2, 1}}), false).is_one_way) << "that is an outage";
}

TEST(Payload, FragmentsAndAggregatesGiveTheirUnits) {
  const std::vector<Packet> packets{rtp_packet(0, 0, {0x78, 0, 2, 0x67, 1, 0, 2, 0x68, 2}),
                                    rtp_packet(1, 0, {0x06, 3}), rtp_packet(2, 0, {0x7C, 0x85, 4}),
                                    rtp_packet(3, 0, {0x7C, 0x45, 5})};
  const Packet unit = access_unit_of(packets, Codec::kH264);
  std::vector<Packet> found;
  for (const Nal& nal : split_nals(unit, {}))
    found.emplace_back(nal.bytes.begin(), nal.bytes.end());
  EXPECT_EQ(found, (std::vector<Packet>{{0x67, 1}, {0x68, 2}, {0x06, 3}, {0x65, 4, 5}}));
}

TEST(Repair, AnEncoderThatStallsIsNotTakenForOneThatCannotForget) {
  World world = lossy([](double now) { return now > 2 && now < 2.3 ? 1 : 0; });
  Flow& flow = world.add_flow(1200, 0.025);
  flow.is_on = [&flow](double now) { return !flow.lost_from || now > 3.2; };
  world.run(5);
  EXPECT_EQ(flow.sender.stats(5).forgotten, 1);
  EXPECT_EQ(flow.keyframes, 1);
}

TEST(Repair, WithNoWayBackTheSenderIsLeftAloneAndFixedFecWorks) {
  World world = lossy(always(0.01));
  world.back.loss = steps({{0, 1}});
  Flow& flow = world.add_flow(1000, 0.025, 5);
  world.run(10);
  EXPECT_EQ(flow.sender.wish(10), LinkWish{.is_one_way = true});
  EXPECT_EQ(flow.pictures.size(), 300);
  EXPECT_GT(flow.receiver.stats(65540).fec_repairs, 0.7 * flow.receiver.stats(65540).lost);
}

TEST(Start, AnyOfTheFirstPacketsMayBeLost) {
  for (int first = 0; first < 16; ++first) {
    for (const int count : {1, 2, 3, 8, 24}) {
      for (const bool is_back : {false, true}) {
        SCOPED_TRACE(testing::Message() << count << " from " << first << ", back " << is_back);
        World world = lossy(always(0));
        (is_back ? world.back : world.forward).loses = [&](int k) {
          return k >= first && k < first + count;
        };
        Flow& flow = world.add_flow(1200, 0.025);
        world.run(2);
        EXPECT_EQ(flow.broken, 0);
        EXPECT_LT(flow.tally(0, 2).freeze, count <= 3 ? 0.3 : 0.7);
        EXPECT_TRUE(count > 3 || flow.pictures[0].shown)
            << "the first picture is mended like any other";
      }
    }
  }
}

TEST(Start, WithNoWayBackFecGivesTheFirstPacket) {
  World world = lossy(always(0));
  world.forward.loses = [](int k) { return k == 1; };  // The status goes before it.
  world.back.loss = always(1);
  Flow& flow = world.add_flow(1000, 0.025, 5);
  world.run(2);
  EXPECT_GT(flow.tally(0, 1.5).good, 0.99);
  EXPECT_EQ(flow.receiver.stats(65532).fec_repairs, 1);
}

TEST(Repair, ReorderingCostsNoPicture) {
  World world = lossy(always(0));
  world.forward.reordering = world.back.reordering = 0.05;
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(30);
  EXPECT_GT(flow.tally(0, 29).good, 0.99);
  EXPECT_GT(flow.tally(2, 29).kbit_rate, 1050);
  EXPECT_EQ(flow.broken, 0);
  EXPECT_EQ(flow.keyframes, 1);
}

TEST(Hold, NoLinkGetsABrokenPictureShownAndEachRecovers) {
  for (int seed = 0; seed < 120; ++seed) {
    std::mt19937 dice(seed);
    const auto any_loss = [&dice] { return std::array{0.0, 0.02, 0.1, 0.3, 1.0}[dice() % 5]; };
    std::map<double, double> losses{{0, any_loss()}, {12, 0}};
    std::map<double, double> rates{{0, 1500}, {12, 1500}};
    for (int k = 0; k < 12; ++k) {
      losses[0.01 * static_cast<double>(dice() % 1200)] = any_loss();
      rates[0.01 * static_cast<double>(dice() % 1200)] = static_cast<double>(150 + dice() % 2000);
    }
    World world({.kbit_rate = steps(rates),
                 .loss = steps(losses),
                 .jitter = 0.01,
                 .reordering = seed % 3 * 0.03});
    world.back.loss = always(seed % 2 * 0.05);
    world.back.reordering = world.forward.reordering;
    Flow& flow = world.add_flow(1200, 0.005 + 0.004 * (seed % 40));
    flow.skips = seed % 7 < 4;
    world.run(24);
    EXPECT_EQ(flow.broken, 0) << seed;
    EXPECT_GT(flow.tally(18, 23).good, 0.9) << seed;
  }
}

/// The mean over several phases of the keyframes that a recording asks for.
Flow::Tally beside_a_recording(const std::function<World(double)>& make, bool skips, int kept) {
  constexpr int kPhases = 30;
  Flow::Tally mean;
  for (int phase = 0; phase < kPhases; ++phase) {
    World world = make(0.077 * phase);
    Flow& flow = world.add_flow(1200, 0.025);
    flow.skips = skips;
    flow.squeezes = false;
    flow.kept = kept;
    flow.key_interval = 60;
    world.run(24);
    EXPECT_EQ(flow.broken, 0);
    const Flow::Tally tally = flow.tally(0, 23);
    mean.good += tally.good / kPhases;
    mean.freeze += tally.freeze / kPhases;
    mean.kbit_rate += tally.kbit_rate / kPhases;
  }
  return mean;
}

TEST(Shedding, AViewerFaresAsWellAsIfTheSenderSkipped) {
  const std::map<std::string, std::function<World(double)>> links{
      {"narrows",
       [](double at) {
         return World({steps({{0, 1500}, {8 + at, 400}, {16, 1500}})});
       }},
      {"chokes",
       [](double at) {
         return World({steps({{0, 1500}, {8 + at, 150}, {16, 1500}})});
       }},
      {"loses", [](double more) { return lossy(always(0.02 + 0.01 * more)); }},
      {"is tight", [](double more) { return World({always(400 + 100 * more)}); }},
      {"drops out", [](double at) {
         return lossy([at](double now) { return std::fmod(now + at, 5) > 4.7 ? 1 : 0; });
       }}};
  for (const auto& [name, make] : links) {
    const Flow::Tally skipping = beside_a_recording(make, true, 8);
    // One that cannot go back far enough makes a keyframe, which takes a frame's time longer.
    for (const auto& [kept, good, freeze] :
         {std::tuple{16, 0.003, 0.01}, {8, 0.006, 0.04}, {1, 0.015, 0.05}}) {
      SCOPED_TRACE(testing::Message() << "the link " << name << ", and the encoder keeps " << kept);
      const Flow::Tally shedding = beside_a_recording(make, false, kept);
      EXPECT_GT(shedding.good, skipping.good - good);
      EXPECT_LT(shedding.freeze, skipping.freeze + freeze);
      EXPECT_GT(shedding.kbit_rate, 0.98 * skipping.kbit_rate);
    }
  }
}

TEST(Shedding, NothingIsShedOfASenderThatSkips) {
  World world({steps({{0, 1500}, {2, 600}})});
  Flow& flow = world.add_flow(1200, 0.025);
  flow.coding = 0.06;
  world.run(6);
  EXPECT_LT(flow.pictures.size(), 180);
  EXPECT_EQ(flow.sender.stats(6).pictures_dropped, 0);
}

TEST(Hold, ItCanBeTurnedOnOrOffAnywhere) {
  const auto shown = [](Hold hold, bool has_way_back) {
    LinkReceiver receiver({.hold = hold, .payload_type = std::nullopt, .knows_headers = true});
    if (has_way_back) receiver.receive(Port::kRtcp, write_rtcp({}), 0);
    size_t count = 0;
    for (int k = 0; k < 170; ++k) {
      const uint8_t type = k % 20 == 0 ? 0x65 : 0x41;
      if (k != 145) receiver.receive(Port::kVideo, rtp_packet(k, 3000 * k, {type, 9}), k / 30.0);
      count += receiver.poll(k / 30.0).pictures.size();
    }
    return count;
  };
  EXPECT_EQ(shown(Hold::kAuto, true), 155);
  EXPECT_EQ(shown(Hold::kOn, false), 155);
  EXPECT_EQ(shown(Hold::kAuto, false), 169);
  EXPECT_EQ(shown(Hold::kOff, true), 169);
}

TEST(Hold, ASenderThatComesAgainIsANewStreamWhateverItsNumbers) {
  LinkReceiver receiver({.hold = Hold::kOn, .payload_type = std::nullopt});
  double now = 0;
  std::set<uint32_t> serials;
  const auto shown = [&](uint32_t ssrc, uint16_t first, uint32_t timestamp) {
    now += 2;
    size_t count = 0;
    for (int k = 0; k < 40; ++k, now += 0.03) {
      const uint8_t type = k == 0 ? 0x67 : 0x41;
      receiver.receive(Port::kVideo, rtp_packet(first + k, timestamp + 2700 * k, {type, 9}, ssrc),
                       now);
      count += receiver.poll(now).pictures.size();
      if (const auto stream = receiver.stream()) serials.insert(stream->serial);
    }
    return count;
  };
  EXPECT_EQ(shown(0, 1000, 0), 40);
  EXPECT_EQ(shown(0, 1020, 5000), 40);
  EXPECT_EQ(shown(0, 1060, 99000000), 40);
  EXPECT_EQ(shown(5, 7, 0), 40);
  EXPECT_EQ(shown(0, 1100, 99200000), 40);
  EXPECT_EQ(serials.size(), 5);
}

TEST(Sound, TheNewestSenderIsFollowedAndAnOlderOneOnlyOnceItIsAlone) {
  LinkReceiver receiver({});
  const auto takes = [&](uint32_t ssrc, double now) {
    return receiver.receive(Port::kSound, rtp_packet(0, 0, {1}, ssrc), now);
  };
  EXPECT_TRUE(takes(1, 0));
  EXPECT_TRUE(takes(2, 0.1));
  EXPECT_FALSE(takes(1, 0.2));
  EXPECT_TRUE(takes(1, 2));
  EXPECT_TRUE(takes(1, 20)) << "a pause ends nothing";
}

TEST(Hold, WithNoRoomPicturesAreDroppedUntilAKeyframe) {
  LinkReceiver receiver({.hold = Hold::kOn, .payload_type = std::nullopt, .knows_headers = true});
  size_t count = 0;
  for (int k = 0; k < 30; ++k) {
    const uint8_t type = k % 20 == 0 ? 0x65 : 0x41;
    receiver.receive(Port::kVideo, rtp_packet(k, 3000 * k, {type, 9}), k / 30.0);
    count += receiver.poll(k / 30.0, k != 5).pictures.size();
  }
  EXPECT_EQ(count, 15);
}

TEST(Repair, AKeyframeGetsThroughHoweverLargeItIs) {
  World world({.kbit_rate = steps({{0, 400}}), .loss = always(0.03)});
  Flow& flow = world.add_flow(400, 0.1);
  flow.is_on = [&flow](double now) {
    flow.key_share = now < 1 ? 2 : 60;
    flow.wants_key |= std::abs(now - 3) < 0.02;
    return true;
  };
  world.run(8);
  EXPECT_TRUE(std::ranges::any_of(flow.pictures, [](const Flow::Picture& each) {
    return each.captured > 2.9 && each.reference < 0 && each.shown;
  }));
  EXPECT_EQ(flow.broken, 0);
}

TEST(Hold, TheReaderWaitsOutALossOnAnyTransport) {
  for (const bool holds : {false, true}) {
    Reader reader;
    reader.set_holds(holds);
    int read = 0;
    int wishes = 0;
    for (int k = 0; k < 30; ++k) {
      AccessUnitContent unit;
      unit.has_slice = true;
      unit.keyframe = k % 20 == 0;
      read += reader.read(unit, {.after_loss = k == 0 || k == 5 || k == 9}) ? 1 : 0;
      wishes += reader.take_wish_for_keyframe() ? 1 : 0;
    }
    EXPECT_EQ(read, holds ? 15 : 30);
    EXPECT_EQ(wishes, holds ? 1 : 0);
  }
}

TEST(Start, AKeyframeThatLostItsSideDataIsAskedForAgain) {
  Reader reader;
  AccessUnitContent unit;
  unit.has_slice = unit.keyframe = true;
  EXPECT_TRUE(reader.read(unit, {})) << "it passes for an ordinary stream's";
  unit.keyframe = false;
  unit.tag = PictureTag();
  for (const bool is_first : {true, false}) {
    EXPECT_FALSE(reader.read(unit, {}));
    EXPECT_EQ(reader.take_wish_for_keyframe(), is_first);
  }
}

TEST(Requests, AFloodOfThemGetsLittle) {
  LinkSender sender({});
  int keyframes = 0;
  size_t packets = 0;
  for (int k = 0; k < 1000; ++k) {
    const double now = k * 0.01;
    sender.send(rtp_packet(k, 900 * k, Packet(1200, 0x41)), k, 0, now);
    Rtcp rtcp;
    rtcp.media_ssrc = 7;
    rtcp.wants_keyframe = true;
    for (int back = 0; back < 100; ++back) rtcp.nacks.push_back(k - back);
    sender.receive(write_rtcp(rtcp), now);
    packets += sender.poll(now).size();
    keyframes += sender.take_requests().keyframe ? 1 : 0;
  }
  EXPECT_THAT(keyframes, testing::AllOf(testing::Gt(20), testing::Le(34)));
  EXPECT_THAT(packets, testing::AllOf(testing::Gt(1100), testing::Lt(1350)));
}

TEST(Playout, FollowsADriftingClockAndKeepsSoundWithThePicture) {
  Playout playout;
  double last = 0;
  for (int k = 0; k < 30 * 600; ++k) {
    const uint32_t timestamp = 4'294'000'000U + 3000U * k;
    const double arrived = 100 + k / 30.0 * 1.0002 + k % 7 * 0.01;
    playout.note_picture(timestamp, arrived);
    playout.relate(timestamp, 1600U * k);
    const double time = playout.video_time(timestamp);
    if (k > 0) {
      ASSERT_NEAR(time - last, 1 / 30.0, 0.001) << k;
    }
    ASSERT_NEAR(time, 100 + k / 30.0 * 1.0002, 0.01) << k;
    ASSERT_NEAR(playout.sound_time(1600U * k + 4800, kSoundClock).value_or(0), time + 0.1, 1e-6);
    last = time;
  }
}

TEST(Fec, GivesBackAnyOnePacket) {
  std::mt19937 dice(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<Packet> packets(1 + dice() % 8);
    for (size_t k = 0; k < packets.size(); ++k) {
      Packet payload(dice() % 300);
      for (uint8_t& byte : payload) byte = dice();
      packets[k] = rtp_packet(65533 + 2 * k, dice(), payload);
      packets[k][1] = dice();
    }
    std::vector<PacketView> views(packets.begin(), packets.end());
    const Packet fec = make_fec(views, 2, {0, 1});
    const size_t lost = dice() % packets.size();
    views.erase(views.begin() + static_cast<ptrdiff_t>(lost));
    EXPECT_EQ(recover(fec, views, 65533 + 2 * lost, 7), packets[lost]);
  }
}

TEST(Rtcp, ReportsHaveTheFormOfRfc8888) {
  Rtcp rtcp;
  rtcp.ssrc = 0x01020304;
  rtcp.reports = {
      0x0A0B0C0D, 0xFFFE, {{true, 0.5}, {false, std::nullopt}, {true, std::nullopt}}, 2.25};
  const Packet expected{0x80, 201, 0, 1, 1,    2,    3,  4,  0x8B, 205,  0,    6,
                        1,    2,   3, 4, 10,   11,   12, 13, 0xFF, 0xFE, 0,    3,
                        0x82, 0,   0, 0, 0x9F, 0xFF, 0,  0,  0,    2,    0x40, 0};
  EXPECT_EQ(write_rtcp(rtcp), expected);
  EXPECT_EQ(write_rtcp(read_rtcp(expected).value_or(Rtcp())), expected);
}

TEST(Rtcp, RequestsComeBackAsTheyWereWritten) {
  Rtcp rtcp;
  rtcp.media_ssrc = 9;
  rtcp.nacks = {65530, 65535, 3, 10, 11, 500};
  const Rtcp read = read_rtcp(write_rtcp(rtcp)).value_or(Rtcp());
  EXPECT_EQ(read.nacks, rtcp.nacks);
  EXPECT_EQ(read.media_ssrc, 9);
  EXPECT_FALSE(read.wants_keyframe);
}

}  // namespace
}  // namespace mvd::test
