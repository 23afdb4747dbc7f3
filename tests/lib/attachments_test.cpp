// Times, data and panels: their bytes, and their share of the rate.
#include <random>

#include "format/access_unit.h"
#include "live_link.h"

namespace mvd::test {
namespace {

TEST(Attachments, ComeBackWholeAndACutLosesOnlyWhatIsPastIt) {
  std::mt19937 dice(1);
  const auto bytes = [&](size_t most) {
    std::vector<uint8_t> made(dice() % 2 == 0 ? 0 : dice() % (most + 1));
    std::generate(made.begin(), made.end(), [&] { return dice() % 2 == 0 ? 0 : dice(); });
    return made;
  };
  for (int trial = 0; trial < 300; ++trial) {
    Attachments sent{
        {static_cast<int64_t>(uint64_t{dice()} << 32 | dice()), bytes(kMostUserBytes)}};
    for (auto& panel : sent.panels) panel = bytes(300);
    const std::vector<uint8_t> written = write_attachments(sent);
    ASSERT_EQ(read_attachments(written), sent);
    const Attachments cut = read_attachments(std::span(written).first(dice() % written.size()));
    EXPECT_TRUE(cut.remarks.data.empty() || cut.remarks == sent.remarks);
    for (int k = 0; k < kMaxPanels; ++k)
      EXPECT_TRUE(cut.panels[k].empty() || cut.panels[k] == sent.panels[k]);
  }
}

class WithPanels : public LiveLink {
 protected:
  struct Unit {
    Coded coded;
    std::vector<uint8_t> panel;
  };

  /// The panel is the right view over again.
  std::vector<Unit> send_with_panel(int instants, size_t data = 0) {
    std::vector<Unit> all;
    for (int k = 0; k < instants; ++k) {
      RawInstant raw = next_instant();
      raw.panels[1] = {raw.views[1]};
      raw.remarks.data.assign(data, 7);
      for (const Sender::Sent& each : sender.send(raw, demand)) {
        const AccessUnitContent content = read_access_unit(each.unit.bytes, {demand.codec, 0});
        all.push_back(
            {{8.0 * static_cast<double>(each.unit.bytes.size()), content.keyframe},
             content.attachments ? content.attachments->panels[1] : std::vector<uint8_t>()});
      }
    }
    return all;
  }

  static bool is_keyframe(const std::vector<uint8_t>& panel) {
    return read_access_unit(panel, {Codec::kH264, 0}).keyframe;
  }
};

TEST_P(WithPanels, PanelsAndDataShareTheBitrate) {
  demand.kbit_rate = 300;
  std::vector<Coded> coded;
  double panel_bits = 0;
  for (const auto& [whole, panel] : send_with_panel(4 * kRate, 300)) {
    coded.push_back(whole);
    panel_bits += 8.0 * static_cast<double>(panel.size());
  }
  EXPECT_NEAR(share_used(coded), 1, 0.12);
  // The data takes 60 kbit/s, and a panel of half the area 37% of the rest.
  EXPECT_NEAR(panel_bits / 4000, 0.37 * 230, 15);
}

TEST_P(WithPanels, AViewerWhoJoinsAtAKeyframeHasThePanelAtOnce) {
  send_with_panel(5);
  sender.feedback().want_keyframe({"a viewer has joined"});
  int joins = 0;
  for (const auto& [whole, panel] : send_with_panel(3 * kRate)) {
    EXPECT_TRUE(!whole.keyframe || is_keyframe(panel));
    joins += whole.keyframe ? 1 : 0;
  }
  EXPECT_EQ(joins, 2);
}

INSTANTIATE_TEST_SUITE_P(Codecs, WithPanels, testing::Values(Codec::kH264, Codec::kH265));

}  // namespace
}  // namespace mvd::test
