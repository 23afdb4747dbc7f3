// libmvd alone: packs a stereo pair, "codes" it by rounding, and restores it at the other end.
//
//   c++ -std=c++20 restore.cpp -o restore $(pkgconf --cflags --libs mvd)
#include <mvd/mvd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>

namespace {

using namespace mvd::api;

constexpr Size kView{320, 240};
constexpr int kDisparity = 12;

/// A patterned wall, which the right camera sees further to the left.
void draw(const Image& views) {
  for (int y = 0; y < kView.height; ++y) {
    for (int x = 0; x < 2 * kView.width; ++x) {
      const double u = x < kView.width ? x : x - kView.width + kDisparity;
      const double shade = std::sin(u * u / 900 + y / 7.0) + std::sin(u / 5 + y * y / 1500.0);
      views.planes[0][y * views.strides[0] + x] = static_cast<uint8_t>(128 + 50 * shade);
    }
  }
}

double psnr(const Bytes& a, const Bytes& b) {
  double sum = 0;
  for (size_t k = 0; k < a.size(); ++k) sum += (a[k] - b[k]) * (a[k] - b[k]);
  return 10 * std::log10(255.0 * 255 * static_cast<double>(a.size()) / sum);
}

void run_link(const char* fusion) {
  Bytes original;
  const Image views = make_image({2 * kView.width, kView.height}, original);
  draw(views);

  // On a thin link, quarter takes the fewest bits. <mvd/stream.h> chooses the layout by itself.
  Sender sender({.view = kView,
                 .layout = "quarter",
                 .fusion = fusion,
                 .focal_length_px = 300,
                 .baseline_mm = 120});
  Bytes coded;
  const Image packed = make_image(sender.packed_size(), coded);
  sender.pack(views, packed);
  // Here a real sender encodes, decodes again, and puts the side data in the stream with `embed`.
  for (uint8_t& sample : coded) sample = (sample & ~3) + 2;
  const Bytes side_data = sender.fit(packed, true, coded.size());

  Receiver receiver;
  receiver.accept(side_data, true);
  Bytes restored;
  receiver.restore(packed, make_image(receiver.restored_size(), restored));
  std::printf("%s: %.2f dB, %zu bytes of side data\n", fusion, psnr(original, restored),
              side_data.size());

  std::vector<float> disparity = receiver.disparity(0);
  if (disparity.empty()) return;
  const auto middle = disparity.begin() + std::ssize(disparity) / 2;
  std::nth_element(disparity.begin(), middle, disparity.end());
  std::printf("the wall is %.0f mm away\n", receiver.depth_times_disparity() / *middle);
}

}  // namespace

int main() try {
  run_link("lanczos");
  run_link("wiener");
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
