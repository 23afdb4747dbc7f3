#include "pixels/sampling/arrangement.h"

#include <gtest/gtest.h>

#include "image/error.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

StreamFormat random_format(Random& random) {
  StreamFormat format;
  format.views = random.integer(1, kMaxViews);
  format.width = random.integer(kMinViewSize, 200);
  format.height = random.integer(kMinViewSize, 200);
  format.layout = static_cast<Layout>(random.integer(0, static_cast<int>(Layout::kMixed)));
  format.packing = random.chance(0.5F) ? Packing::kFrame : Packing::kAlternate;
  if (random.chance(0.4F)) return format;
  format.depth.view_mask = random.integer(1, (1 << format.views) - 1);
  format.depth.width = random.integer(2, format.width);
  format.depth.height = random.integer(2, format.height);
  format.depth.layout = static_cast<DepthLayout>(random.integer(0, 2));
  format.depth.samples = DepthSamples::kGray16Little;
  format.depth.fine_bits = random.chance(0.3F) ? 3 : 0;
  return format;
}

bool overlap(const Tile& a, const Tile& b) {
  return a.picture == b.picture && a.x < b.x + b.width && b.x < a.x + a.width &&
         a.y < b.y + b.height && b.y < a.y + a.height;
}

bool holds(const Tile& tile, int width, int height) {
  return tile.width * tile.lattice.step_x >= width && tile.height * tile.lattice.step_y >= height;
}

TEST(Arrangement, TilesAreLargeEnoughInsideThePictureAndApart) {
  Random random(1);
  for (int trial = 0; trial < 3000 && !HasFailure(); ++trial) {
    SCOPED_TRACE(text("trial ", trial));
    const StreamFormat format = random_format(random);
    ASSERT_NO_THROW(validate(format));
    const Arrangement packed = arrange(format);
    ASSERT_EQ(std::ssize(packed.views), format.views);
    std::vector<Tile> tiles;
    for (int view = 0; view < format.views; ++view) {
      const ViewTiles& own = packed.views[view];
      const DepthFormat& depth = format.depth;
      EXPECT_TRUE(holds(own.texture, format.width, format.height));
      EXPECT_EQ(own.depth.width > 0 && holds(own.depth, depth.width, depth.height),
                depth.has(view));
      EXPECT_EQ(own.fine_depth.width > 0, depth.has(view) && depth.fine_bits != 0);
      for (const Tile& tile : {own.texture, own.depth, own.fine_depth}) {
        if (tile.width > 0) tiles.push_back(tile);
      }
    }
    int64_t covered = 0;
    for (size_t k = 0; k < tiles.size(); ++k) {
      const Tile& tile = tiles[k];
      covered += int64_t{tile.width} * tile.height;
      EXPECT_EQ((tile.x | tile.y | tile.width | tile.height) % 2, 0);
      EXPECT_TRUE(tile.x >= 0 && tile.x + tile.width <= packed.width);
      EXPECT_TRUE(tile.y >= 0 && tile.y + tile.height <= packed.height);
      EXPECT_LT(tile.picture, packed.pictures);
      for (size_t other = 0; other < k; ++other) EXPECT_FALSE(overlap(tile, tiles[other]));
    }
    EXPECT_EQ(packed.has_gaps, covered < packed.pixels());
  }
}

TEST(Arrangement, HalfLayoutsKeepComplementarySamples) {
  for (const Layout layout : {Layout::kRows, Layout::kColumns, Layout::kChessboard}) {
    StreamFormat format;
    format.width = 640;
    format.height = 480;
    format.layout = layout;
    const Arrangement packed = arrange(format);
    EXPECT_EQ(packed.pixels(), 640 * 480) << name(layout);
    for (int k = 0; k < 16; ++k) {
      EXPECT_NE(packed.views[0].texture.lattice.keeps(k % 4, k / 4),
                packed.views[1].texture.lattice.keeps(k % 4, k / 4))
          << name(layout);
    }
  }
}

}  // namespace
}  // namespace mvd::test
