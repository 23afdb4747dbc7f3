// With the real encoders: what a stream that looks ahead keeps to.
#include <gtest/gtest.h>

#include <set>

#include "image/error.h"
#include "live_link.h"

namespace mvd::test {
namespace {

class LookAhead : public LiveLink {
 protected:
  void allow(int milliseconds, Packing packing) {
    demand.own = {
        .preset = 1, .key_interval = 2 * kRate, .buffer_ms = 1000, .look_ahead_ms = milliseconds};
    demand.packing = packing;
  }
};

TEST_P(LookAhead, EveryPictureComesInTimeAndIsDecodedBeforeItIsShown) {
  constexpr int kWaited = 10;
  allow(1000 * kWaited / kRate, Packing::kFrame);
  std::set<uint64_t> ids;
  int64_t decoded_at = INT64_MIN;
  int reordered = 0;
  const auto check = [&](const std::vector<CodedPicture>& coded, int64_t now) {
    for (const CodedPicture& each : coded) {
      reordered += !ids.empty() && each.planned.id() < *ids.rbegin() ? 1 : 0;
      EXPECT_TRUE(ids.insert(each.planned.id()).second);
      EXPECT_GT(each.planned.time() - each.lead,
                std::exchange(decoded_at, each.planned.time() - each.lead));
      EXPECT_LE(now - decoded_at, kWaited * kInstant);
    }
    sender.mark(coded);
  };
  RawInstant raw;
  for (int k = 0; k < 60; ++k) {
    // The encoder starts again at each of these, while it holds pictures.
    if (k % 20 == 0) demand.packing = k == 20 ? Packing::kAlternate : Packing::kFrame;
    raw = next_instant();
    check(sender.code(raw, sender.plan(raw, sender.admit(raw.time, demand).value_or(demand))),
          raw.time);
  }
  check(sender.drain(), raw.time);
  EXPECT_EQ(ids.size(), 80);
  EXPECT_GT(reordered, 20);
}

TEST_P(LookAhead, TheRateAndTheBufferHoldThroughACutAndWeightsAreFitted) {
  allow(600, Packing::kAlternate);
  EXPECT_LT(longest_queue(send(3, 3)), 1.05);
  EXPECT_LT(longest_queue(send(2, 1, 2)), 1.05);
  const std::vector<Coded> sent = send(4, 1, 2);
  EXPECT_LT(longest_queue(sent), 1.05);
  EXPECT_NEAR(share_used(sent), 1, 0.1);
  EXPECT_EQ(keyframes(sent), 2);
  EXPECT_GT(sender.marker().counts().measurements, 30);
  EXPECT_GT(sender.marker().counts().psnr, sender.marker().counts().plain_psnr);
}

TEST_P(LookAhead, DecodingTimesRiseAcrossADrainAndALongerStep) {
  allow(600, Packing::kAlternate);
  int64_t last = INT64_MIN;
  const auto check = [&](const std::vector<CodedPicture>& coded) {
    for (const CodedPicture& each : coded) {
      const int64_t decoded = each.planned.time() - each.lead;
      EXPECT_GT(decoded, std::exchange(last, decoded));
    }
  };
  for (int k = 0; k < 8; ++k) {
    const RawInstant raw = next_instant();
    check(sender.code(raw, sender.plan(raw, sender.admit(raw.time, demand).value_or(demand))));
    if (k % 4 < 3) continue;
    check(sender.drain());
    demand.packing = Packing::kFrame;
  }
  EXPECT_GT(last, 0);
}

TEST_P(LookAhead, ANewQpHoldsAndANewCodecIsRefusedWhilePicturesAreHeld) {
  allow(600, Packing::kFrame);
  demand.qp = 40;
  send(1);
  const double coarse = share_used(send(1));
  demand.qp = 20;
  send(1);
  EXPECT_GT(share_used(send(1)), 3 * coarse);
  demand.codec = GetParam() == Codec::kH264 ? Codec::kH265 : Codec::kH264;
  EXPECT_THROW(sender.send(next_instant(), demand), InvalidInput);
}

TEST_P(LookAhead, TooLittleOfItHoldsNothingBack) {
  allow(3000 / kRate, Packing::kFrame);
  EXPECT_EQ(sender.send(next_instant(), demand).size(), 1);
}

INSTANTIATE_TEST_SUITE_P(Codecs, LookAhead, testing::Values(Codec::kH264, Codec::kH265));

}  // namespace
}  // namespace mvd::test
