// The policy of the Reader and the Restorer, on streams from the real Packer and Marker.
#include <gtest/gtest.h>

#include "link_rig.h"
#include "planes.h"
#include "receiver/ledger.h"
#include "receiver/reader.h"
#include "receiver/restorer.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

using Sent = LinkRig::Sent;
using Instants = std::vector<uint64_t>;

class Receiving : public testing::Test {
 protected:
  std::shared_ptr<const Label> read(const std::vector<uint8_t>& unit,
                                    std::optional<int64_t> time = {}, bool after_loss = false) {
    return reader.read(read_access_unit(unit, {}), {time, after_loss});
  }

  /// Notes the instant that it makes whole, and checks that each of its pictures is in its place.
  void give(const Sent& sent, std::optional<int64_t> time = {}, bool after_loss = false) {
    const std::shared_ptr<const Label> label = read(sent.bytes, time, after_loss);
    if (!label || !label->recipe) return;
    const auto whole =
        gatherer.add({label, {}, {}, std::make_shared<uint64_t>(sent.source.planned.id())});
    const auto id = [&](size_t k) { return *static_cast<const uint64_t*>(whole[k].context.get()); };
    for (size_t view = 0; view < whole.size(); ++view)
      EXPECT_EQ(id(view), id(0) / kMaxViews * kMaxViews + view);
    if (!whole.empty()) shown.push_back(id(0) / kMaxViews);
  }

  /// What a depayloader makes of two units when the packets between their parts are lost.
  static Sent spliced(const Sent& sei_of, Sent slices_of) {
    const auto sei = split_nals(sei_of.bytes, {}).front().framed;
    const auto slice = split_nals(slices_of.bytes, {}).back().framed;
    std::vector<uint8_t> bytes(sei.begin(), sei.end());
    bytes.insert(bytes.end(), slice.begin(), slice.end());
    slices_of.bytes = bytes;
    return slices_of;
  }

  Reader reader;
  Gatherer gatherer;
  Instants shown;
};

TEST_F(Receiving, ALateReceiverJoinsAtTheNextKeyframe) {
  const std::vector<Sent> sent = LinkRig().send(8, 5);
  for (size_t k = 3; k < sent.size(); ++k) give(sent[k]);
  EXPECT_EQ(shown, (Instants{5, 6, 7}));
  EXPECT_EQ(reader.skipped(), 7);
}

TEST_F(Receiving, AnOrdinaryStreamPassesFromItsFirstKeyframe) {
  EXPECT_FALSE(read({0, 0, 1, 0x41, 0x9A, 1}));
  EXPECT_FALSE(read({0, 0, 1, 0x65, 0x88, 1})->recipe);
  EXPECT_TRUE(read({0, 0, 1, 0x41, 0x9A, 2}));
}

TEST_F(Receiving, SeededLossShowsExactlyTheInstantsThatCameWholeSinceTheirKeyframe) {
  for (const int views : {2, 3, 8}) {
    const std::vector<Sent> sent = LinkRig(Packing::kAlternate, views).send(40, 5);
    for (uint64_t seed = 1; seed <= 100; ++seed) {
      Random random(seed);
      gatherer = Gatherer();
      shown.clear();
      std::vector<int> came(40);
      for (size_t k = 0; k < sent.size(); ++k) {
        const size_t lost = k;
        // Among the gaps is the one after which the tags have come round.
        if (k > 0 && random.chance(0.1F / static_cast<float>(views)))
          k += random.chance(0.3F) ? PictureTag::kInstants * views : random.integer(1, 9);
        if (k >= sent.size()) break;
        if (k != lost && random.chance(0.5F)) {
          give(spliced(sent[lost], sent[k]), {}, true);
          continue;
        }
        give(sent[k], {}, k != lost);
        ++came[k / views];
      }
      Instants whole;
      for (size_t k = 0; k < came.size(); ++k) {
        if (came[k] == views && (k % 5 == 0 || (!whole.empty() && whole.back() + 1 == k)))
          whole.push_back(k);
      }
      ASSERT_EQ(shown, whole) << views << " views, seed " << seed;
    }
  }
}

TEST_F(Receiving, AStallWithinAnInstantLosesNothing) {
  const std::vector<Sent> sent = LinkRig().send(2);
  for (size_t k = 0; k < sent.size(); ++k) give(sent[k], static_cast<int64_t>(k) * 100 * kPeriod);
  EXPECT_EQ(shown, (Instants{0, 1}));
}

TEST_F(Receiving, ADoubledPictureIsShownOnceAndAKeyframeWithItsTagIsNoDouble) {
  const std::vector<Sent> sent = LinkRig().send(9, 8);
  for (const int k : {0, 0, 1, 1, 16, 17}) give(sent[k], 0);
  EXPECT_EQ(shown, (Instants{0, 8}));
}

TEST_F(Receiving, TheLedgerFindsReorderedPicturesByStampOrByTag) {
  const std::vector<Sent> sent = LinkRig().send(2);
  for (const bool stamped : {true, false}) {
    Ledger ledger;
    const auto stamp = [&](int k) {
      return stamped ? std::optional<int64_t>(100 * k) : std::nullopt;
    };
    for (const int k : {0, 3, 1, 2}) ledger.add(stamp(k), read(sent[k].bytes));
    for (int k = 0; k < 4; ++k) {
      const PictureTag tag = ledger.take(stamp(k))->tag;
      EXPECT_EQ(2 * tag.instant + tag.view, k);
    }
    EXPECT_FALSE(ledger.take(0));
  }
}

TEST_F(Receiving, OnlyAnInstantThatRepeatsToTheByteIsNotRestoredAgain) {
  LinkRig rig(Packing::kFrame);
  FitSettings fixed;
  fixed.mode = EtaMode::kFixed;
  rig.marker.configure(fixed);
  const Sent sent = rig.send(1)[0];
  const std::shared_ptr<const Label> label = read(sent.bytes);
  const StreamFormat& format = label->recipe->format;
  Workers workers(2);
  const auto restore = [&](Restorer& restorer, int change) {
    const ConstPicture& source = sent.source.picture.samples;
    const auto own = std::make_shared<PictureBuffer>(source.width(), source.height());
    copy(source, own->picture());
    (*own)[2].row((*own)[2].height - 1)[0] ^= change;
    const PictureBuffer out(2 * format.width, format.height);
    const auto whole = restorer.add({label, {own->picture(), own}}, workers);
    if (whole && whole->warped) whole->warped->fuse(out.picture(), workers);
    return samples_of(out[0], out[1], out[2]);
  };
  Restorer kept;
  for (const int change : {0, 0, 0, 64, 64, 0}) {
    Restorer fresh;
    EXPECT_EQ(restore(kept, change), restore(fresh, change));
  }
  EXPECT_EQ(kept.counts().repeated, 3);
}

TEST_F(Receiving, ALateRestorerShedsFusionThenInstantsAndComesBack) {
  Restorer restorer;
  Workers workers(1);
  LinkRig rig(Packing::kFrame);
  FitSettings fixed;
  fixed.mode = EtaMode::kFixed;
  rig.marker.configure(fixed);
  std::string efforts;
  for (const Sent& sent : rig.send(60)) {
    const auto whole = restorer.add({read(sent.bytes), sent.source.picture, sent.time()}, workers);
    ASSERT_TRUE(whole);
    const WarpedInstant* warped = whole && whole->warped ? &*whole->warped : nullptr;
    const char effort = !warped                                              ? 'd'
                        : warped->recipe->weights.method == Method::kLanczos ? 'i'
                                                                             : 'f';
    if (!efforts.ends_with(effort)) efforts += effort;
    if (sent.time() == 2 * kPeriod || sent.time() == 5 * kPeriod)
      restorer.report_lateness(sent.time(), 3 * kPeriod);
  }
  EXPECT_EQ(efforts, "fidif");
  EXPECT_EQ(restorer.counts().dropped, 2);
}

}  // namespace
}  // namespace mvd::test
