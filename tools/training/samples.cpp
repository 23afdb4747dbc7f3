// Turns coded footage into what tools/train learns from, with the receiver's own code.
//
//   mvd-samples LAYOUT WIDTH HEIGHT OUTPUT (PACKING PREFILTER ORIGINALS DECODED)...
//
// ORIGINALS holds side-by-side I420 frames with views of WIDTH x HEIGHT, and DECODED the packed
// pictures of the same frames after the codec. Both sizes are multiples of 16. LAYOUT and PACKING
// are numbers, as in the stream. The classed filters that fit all of it best go to standard output.
// OUTPUT gets a record for each view: int32 kind and gain; the input pair rows, by block row; and
// the wanted corrections as int8, on the same grid.
#include <cstdio>
#include <fstream>
#include <iostream>

#include "image/error.h"
#include "pixels/fitting/fit.h"
#include "pixels/fusion/recipe.h"
#include "pixels/network/network.h"
#include "pixels/sampling/tiling.h"
#include "receiver/warper.h"

namespace {

using namespace mvd;

bool read(std::istream& in, const Picture& picture) {
  for (const Bytes& plane : picture.planes) {
    for (int y = 0; y < plane.height; ++y)
      in.read(reinterpret_cast<char*>(plane.row(y)), plane.width);
  }
  return in.good();
}

void write(std::ostream& out, ConstBytes plane) {
  for (int y = 0; y < plane.height; ++y) {
    out.write(reinterpret_cast<const char*>(plane.row(y)), plane.width);
  }
}

void write_record(std::ostream& out, const Instant& instant, int view, int noise,
                  ConstBytes original) {
  const ViewTiles& tiles = instant.arrangement.views[view];
  const NetworkInput input(tiles.kind, noise);
  const std::array<int32_t, 2> head{static_cast<int>(tiles.kind), input.gain()};
  out.write(reinterpret_cast<const char*>(head.data()), sizeof(head));
  const ByteBuffer pairs(original.width, kInputPairs);
  for (int block_y = 0; block_y < original.height / 2; ++block_y) {
    input.describe(instant, view, block_y, 0, pairs);
    write(out, pairs);
  }
  const BlockGrid grid(tiles.texture.lattice);
  const ConstBytes own = instant.views[view].interpolated[0];
  const ByteBuffer wanted(original.width, original.height);
  for (int y = 0; y < wanted.height; ++y) {
    for (int x = 0; x < wanted.width; ++x) {
      wanted.row(y)[x] = clamp_i8(original.clamped(x - grid.left, y - grid.top) -
                                  own.clamped(x - grid.left, y - grid.top));
    }
  }
  write(out, wanted);
}

struct Sampler {
  void take(const StreamFormat& format, double prefilter, std::istream& originals_file,
            std::istream& decoded_file) {
    const Arrangement arrangement = arrange(format);
    const PictureBuffer frame(2 * format.width, format.height);
    const std::array<ConstPicture, 2> views{side_by_side_part(frame.picture(), 0, 2),
                                            side_by_side_part(frame.picture(), 1, 2)};
    std::vector<PictureBuffer> buffers(size_t{2} * arrangement.pictures);
    std::vector<Picture> packed;
    std::vector<Picture> decoded;
    for (PictureBuffer& buffer : buffers) {
      buffer.resize(arrangement.width, arrangement.height);
      (std::ssize(packed) < arrangement.pictures ? packed : decoded).push_back(buffer.picture());
    }
    const std::vector<ConstPicture> coded(decoded.begin(), decoded.end());
    while (read(originals_file, frame.picture())) {
      for (const Picture& picture : decoded) {
        if (!read(decoded_file, picture)) throw InvalidInput("there are too few decoded pictures");
      }
      pack_views(views, arrangement, prefilter, packed, workers);
      originals.take(views, {packed.begin(), packed.end()}, arrangement, 0, 0);
      Weights weights = plain_weights(noise_step(originals.coding_error(coded, arrangement)));
      weights.method = Method::kWiener;
      fusion = Fusion::create(format, weights);
      const auto instant =
          warper.prepare(format, coded, Preparation{.matches = true, .guided_planes = kPlanes},
                         weights.noise, workers);
      for (int view = 0; view < 2; ++view) {
        write_record(records, *instant, view, weights.noise, views[view][0]);
      }
      std::vector<bool> no_choices;
      Statistics now = Fit::create(*fusion)->measure(*instant, originals, workers, no_choices);
      // Each instant counts by the share of its error that goes, as it does in PSNR.
      const double weight = now.samples / (now.plain_error + now.samples);
      if (total.groups.empty()) {
        std::vector<GroupShape> shapes;
        for (const GroupSums& group : now.groups) shapes.push_back(group.shape);
        total = Statistics(shapes);
      }
      now.add(total, weight);
      total = std::move(now);
    }
  }

  std::ofstream records;
  Workers workers{1};
  Warper warper;
  Originals originals;
  std::unique_ptr<Fusion> fusion;
  Statistics total;
};

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 8 || words.size() % 4 != 0) throw InvalidInput("this is run by tools/train");
  StreamFormat format;
  format.layout = static_cast<Layout>(std::clamp(std::stoi(words[0]), 0, 5));
  format.width = std::stoi(words[1]);
  format.height = std::stoi(words[2]);
  Sampler sampler;
  sampler.records.open(words[3], std::ios::binary);
  for (size_t k = 4; k < words.size(); k += 4) {
    format.packing = words[k] == "0" ? Packing::kFrame : Packing::kAlternate;
    validate(format);
    std::ifstream originals(words[k + 2], std::ios::binary);
    std::ifstream decoded(words[k + 3], std::ios::binary);
    sampler.take(format, std::stod(words[k + 1]), originals, decoded);
  }
  if (!sampler.fusion) throw InvalidInput("there are no frames");
  if (!sampler.records.flush()) throw InvalidInput(text("cannot write ", words[3]));
  for (const int16_t value : Fit::create(*sampler.fusion)->solve(sampler.total, 0))
    std::cout << value << ' ';
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "mvd-samples: %s\n", error.what());
  return 1;
}
