#include <gtest/gtest.h>

#include "image/error.h"
#include "link_rig.h"

namespace mvd::test {
namespace {

FitSettings with_method(Method method) {
  FitSettings settings;
  settings.method = method;
  return settings;
}

TEST(Marker, AMeasuredInstantWaitsForAllItsPictures) {
  LinkRig rig;
  const std::vector<RigPicture> pictures = rig.pack();
  rig.code(pictures[0], true);
  rig.code(pictures[1], false);
  rig.marker.add_picture(pictures[0].planned.id(), pictures[0].picture);
  EXPECT_TRUE(rig.take().empty());
  rig.marker.add_picture(pictures[1].planned.id(), pictures[1].picture);
  const std::vector<MarkedUnit> units = rig.take();
  ASSERT_EQ(units.size(), 2);
  EXPECT_FALSE(units[0].side_data.empty());
  EXPECT_TRUE(units[1].side_data.empty());
  EXPECT_EQ(rig.marker.counts().measurements, 1);
}

TEST(Marker, APictureThatTheDecoderPassesOverHoldsNothingUp) {
  LinkRig rig(Packing::kFrame);
  const RigPicture first = rig.pack()[0];
  const RigPicture second = rig.pack()[0];
  rig.code(first, true);
  rig.code(second, false);
  EXPECT_EQ(rig.marker.instants_held(), 2);
  rig.marker.add_picture(second.planned.id(), second.picture);
  const std::vector<MarkedUnit> units = rig.take();
  ASSERT_EQ(units.size(), 2);
  EXPECT_FALSE(units[0].side_data.empty());
}

TEST(Marker, FixedWeightsNeedNoDecoder) {
  LinkRig rig(Packing::kFrame);
  FitSettings settings;
  settings.mode = EtaMode::kFixed;
  rig.marker.configure(settings);
  rig.code(rig.pack()[0], true);
  EXPECT_FALSE(rig.marker.needs_pictures());
  EXPECT_EQ(rig.take().size(), 1);
}

TEST(Marker, ANewMethodGetsItsLayoutAndAKeyframe) {
  LinkRig rig(Packing::kFrame);
  rig.demand.layout.reset();
  rig.send(3);
  ASSERT_NE(rig.marker.counts().recipe->format.layout, Layout::kMixed);
  rig.marker.configure(with_method(Method::kWfip));
  const std::vector<LinkRig::Sent> sent = rig.send(3);
  EXPECT_EQ(rig.marker.counts().recipe->weights.method, Method::kWfip);
  EXPECT_EQ(rig.marker.counts().recipe->format.layout, Layout::kMixed);
  EXPECT_TRUE(read_access_unit(sent[1].bytes, {}).keyframe);
}

TEST(Marker, AScaledPictureIsRefused) {
  LinkRig rig(Packing::kFrame);
  const RigPicture picture = rig.pack()[0];
  rig.code(picture, true);
  EXPECT_THROW(rig.marker.add_picture(0, {picture.picture.samples.crop(0, 0, 32, 32), nullptr}),
               InvalidInput);
}

}  // namespace
}  // namespace mvd::test
