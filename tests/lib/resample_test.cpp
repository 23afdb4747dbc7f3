#include "pixels/sampling/resample.h"

#include <gtest/gtest.h>

#include "image/error.h"
#include "planes.h"

namespace mvd::test {
namespace {

/// One plane of one view, on its way into a tile and back.
struct Trip {
  ViewKind kind;
  Lattice lattice;
  int width;
  int height;
  int tile_width;
  int tile_height;

  ByteBuffer reduced(ConstBytes plane, double prefilter, int strip = kMaxViewSize) const {
    ByteBuffer tile(tile_width, tile_height);
    for (int y = 0; y < tile_height; y += strip) {
      reduce(plane, lattice, prefilters(kind, prefilter), tile, y,
             std::min(y + strip, tile_height));
    }
    return tile;
  }
  ByteBuffer enlarged(ConstBytes tile, int strip = kMaxViewSize) const {
    ByteBuffer plane(width, height);
    for (int y = 0; y < height; y += strip) {
      enlarge(tile, lattice, interpolators(kind), plane, y, std::min(y + strip, height));
    }
    return plane;
  }
};

class Resample : public testing::TestWithParam<Layout> {
 protected:
  /// Luma and chroma of both views, at every remainder of the size by four.
  static void for_each_trip(const std::function<void(const Trip&)>& check) {
    for (const int width : {16, 17, 18, 19, 131}) {
      for (const int height : {16, 17, 18, 19, 41}) {
        StreamFormat format;
        format.width = width;
        format.height = height;
        format.layout = GetParam();
        for (const ViewTiles& view : arrange(format).views) {
          for (int p = 0; p < 2 && !HasFailure(); ++p) {
            const Tile& tile = view.texture;
            SCOPED_TRACE(text(width, "x", height, ", plane ", p, ", tile at ", tile.x));
            check({view.kind, tile.lattice, plane_size(width, p), plane_size(height, p),
                   plane_size(tile.width, p), plane_size(tile.height, p)});
          }
        }
      }
    }
  }
  Random random_{1};
};

TEST_P(Resample, KeptSamplesSurviveWithoutAPrefilter) {
  for_each_trip([&](const Trip& trip) {
    const ByteBuffer plane = random_plane(random_, trip.width, trip.height);
    const ByteBuffer back = trip.enlarged(trip.reduced(plane, 0));
    for (int y = 0; y < trip.height; ++y) {
      for (int x = 0; x < trip.width; ++x) {
        if (!trip.lattice.keeps(x, y)) continue;
        ASSERT_EQ(back.row(y)[x], plane.row(y)[x]) << "at " << x << ", " << y;
      }
    }
  });
}

TEST_P(Resample, FlatStaysFlatOutToTheBorder) {
  for_each_trip([&](const Trip& trip) {
    const ByteBuffer plane = random_plane(random_, trip.width, trip.height);
    for (const int level : {0, 77, 255}) {
      fill<uint8_t>(plane, level);
      const ByteBuffer back = trip.enlarged(trip.reduced(plane, random_.real(0, 1)));
      const Samples found = samples_of(with_margin(back, kBorder));
      ASSERT_EQ(found, Samples(found.size(), level));
    }
  });
}

TEST_P(Resample, ARampComesBackInPlace) {
  for_each_trip([&](const Trip& trip) {
    const ByteBuffer plane(trip.width, trip.height);
    for (int y = 0; y < trip.height; ++y) {
      for (int x = 0; x < trip.width; ++x) plane.row(y)[x] = clamp_u8(3 * x + 4 * y);
    }
    const ByteBuffer back = trip.enlarged(trip.reduced(plane, 1));
    for (int y = 6; y < trip.height - 6; ++y) {
      for (int x = 6; x < trip.width - 6; ++x) ASSERT_NEAR(back.row(y)[x], plane.row(y)[x], 1);
    }
  });
}

TEST_P(Resample, StripsEqualTheWhole) {
  for_each_trip([&](const Trip& trip) {
    const ByteBuffer plane = random_plane(random_, trip.width, trip.height);
    const ByteBuffer tile = trip.reduced(plane, 0.5);
    const ByteBuffer back = trip.enlarged(tile);
    for (const int strip : {1, 3, 8}) {
      ASSERT_EQ(samples_of(trip.reduced(plane, 0.5, strip)), samples_of(tile));
      ASSERT_EQ(samples_of(with_margin(trip.enlarged(tile, strip), kBorder)),
                samples_of(with_margin(back, kBorder)));
    }
  });
}

INSTANTIATE_TEST_SUITE_P(EveryLayout, Resample,
                         testing::Values(Layout::kFull, Layout::kRows, Layout::kColumns,
                                         Layout::kChessboard, Layout::kQuarter, Layout::kMixed),
                         [](const auto& test) { return name(test.param); });

}  // namespace
}  // namespace mvd::test
