// Who gets which encode.
#include "sender/encodes.h"

#include <gtest/gtest.h>

namespace mvd::test {
namespace {

using Places = std::map<uint32_t, int>;

/// Consumers are known by their place in `rates`, and a rate of 0 is a recording.
struct Audience {
  Audience() { main->feedback().set_unannounced(false); }

  Places after(double seconds, const std::vector<double>& rates) {
    for (int k = 0; k < 30 * seconds; ++k) {
      for (uint32_t id = 0; id < rates.size(); ++id)
        encodes.hear(id, {.wish = {rates[id]},
                          .takes_encodes = rates[id] > 0,
                          .role = rates[id] > 0 ? role : Role::kFile});
      encodes.regroup(time += 33'333'333, 3000, limit);
    }
    return encodes.places();
  }
  double main_rate() const { return main->feedback().needs(time, 0).wish.kbit_rate; }

  std::shared_ptr<Sender> main = std::make_shared<Sender>(1);
  Encodes encodes{main, 1};
  Encodes::Limit limit{2};
  Role role = Role::kOther;  ///< Of the links.
  int64_t time = 0;
};

TEST(Encodes, ASlowLinkHasItsOwnOnlyWhileItIsNeeded) {
  Audience audience;
  EXPECT_EQ(audience.after(5, {2800, 1500}), Places());
  EXPECT_EQ(audience.after(2, {2800, 300}), (Places{{1, 1}}));
  EXPECT_EQ(audience.main_rate(), 2800);
  EXPECT_EQ(audience.after(20, {2800, 1500}), (Places{{1, 1}})) << "it does not flap";
  EXPECT_EQ(audience.after(5, {2800, 2500}), Places());
  EXPECT_EQ(audience.after(3, {300, 2500}), (Places{{0, 1}}));
  audience.encodes.hear(1, {.has_left = true});
  EXPECT_EQ(audience.after(0.1, {300}), Places());
  EXPECT_EQ(audience.main_rate(), 300);
}

TEST(Encodes, ASlowNewcomerNeverSlowsTheOthers) {
  Audience audience;
  audience.after(2, {2800});
  for (int step = 0; step < 20; ++step) {
    audience.after(0.1, {2800, 300});
    EXPECT_EQ(audience.main_rate(), 2800) << step;
  }
}

TEST(Encodes, TheLimitHolds) {
  for (const auto& [most, places] :
       {std::pair{1, Places()}, {2, Places{{2, 1}}}, {3, Places{{1, 1}, {2, 2}}}}) {
    Audience audience;
    audience.limit.encodes = most;
    EXPECT_EQ(audience.after(3, {2800, 900, 200}), places) << most;
  }
}

TEST(Encodes, ARecordingKeepsTheCeilingIfThatIsAskedFor) {
  for (const bool spares : {false, true}) {
    Audience audience;
    audience.limit.spares_recordings = spares;
    EXPECT_EQ(audience.after(3, {0, 300}).size(), spares ? 1 : 0);
    EXPECT_EQ(audience.main_rate(), spares ? 0 : 300);
  }
}

TEST(Encodes, ARecordingKeepsTheCeilingBesideAViewerByDefault) {
  Audience audience;
  audience.role = Role::kViewer;
  EXPECT_EQ(audience.after(3, {0, 300}), (Places{{1, 1}}));
  EXPECT_EQ(audience.main_rate(), 0);
}

}  // namespace
}  // namespace mvd::test
