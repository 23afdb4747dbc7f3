#include "pixels/sampling/format.h"

#include <gmock/gmock.h>

#include <cmath>

#include "image/error.h"

namespace mvd::test {
namespace {

using testing::HasSubstr;

/// What `validate` says of a good format after `change`; empty if it has no objection.
std::string complaint(void (*change)(StreamFormat&)) {
  StreamFormat format;
  format.width = format.depth.width = 640;
  format.height = format.depth.height = 480;
  format.depth.view_mask = 1;
  change(format);
  try {
    validate(format);
  } catch (const InvalidInput& error) {
    return error.what();
  }
  return "";
}

TEST(Validate, AcceptsTheLimits) {
  EXPECT_EQ(complaint([](auto& f) { f.views = 1; }), "");
  EXPECT_EQ(complaint([](auto& f) { f.views = kMaxViews; }), "");
  EXPECT_EQ(complaint([](auto& f) { f.width = f.height = kMaxViewSize; }), "");
  EXPECT_EQ(complaint([](auto& f) { f.width = f.depth.width = kMinViewSize; }), "");
}

TEST(Validate, NamesAWrongCountOrSize) {
  EXPECT_THAT(complaint([](auto& f) { f.views = 0; }), HasSubstr("0 views"));
  EXPECT_THAT(complaint([](auto& f) { f.views = 9; }), HasSubstr("9 views"));
  EXPECT_THAT(complaint([](auto& f) { f.height = 15; }), HasSubstr("640x15"));
  EXPECT_THAT(complaint([](auto& f) { f.width = 8193; }), HasSubstr("8193x480"));
  EXPECT_THAT(complaint([](auto& f) {
                f.views = 8;
                f.width = 8192;
              }),
              HasSubstr("packing=alternate"));
}

TEST(Validate, NamesAWrongRateOrCamera) {
  EXPECT_THAT(complaint([](auto& f) { f.frame_rate = {30, 0}; }), HasSubstr("frame rate"));
  EXPECT_THAT(complaint([](auto& f) { f.pixel_aspect = {0, 1}; }), HasSubstr("aspect"));
  EXPECT_THAT(complaint([](auto& f) { f.camera.baseline_mm = NAN; }), HasSubstr("baseline"));
  EXPECT_THAT(complaint([](auto& f) { f.positions[1] = 0; }), HasSubstr("view 1 has position 0"));
  EXPECT_THAT(complaint([](auto& f) { f.positions[0] = NAN; }), HasSubstr("view 0 has position"));
}

TEST(Validate, NamesWrongDepth) {
  EXPECT_THAT(complaint([](auto& f) { f.depth.view_mask = 4; }), HasSubstr("none of the 2 views"));
  EXPECT_THAT(complaint([](auto& f) { f.depth.width = 641; }), HasSubstr("641x480"));
  EXPECT_THAT(complaint([](auto& f) { f.depth.disparity_scale = 0; }),
              HasSubstr("disparity-scale"));
  EXPECT_THAT(complaint([](auto& f) { f.depth.units = DepthUnits::kMillimetres; }),
              HasSubstr("GRAY16"));
  EXPECT_THAT(complaint([](auto& f) { f.depth.units = DepthUnits::kMpeg; }),
              HasSubstr("focal-length"));
  EXPECT_THAT(complaint([](auto& f) {
                f.depth.units = DepthUnits::kMpeg;
                f.camera = {700, 60};
              }),
              HasSubstr("z-near"));
}

}  // namespace
}  // namespace mvd::test
