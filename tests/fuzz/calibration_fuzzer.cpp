// Any bytes give a usable rig or InvalidInput. A form feed parts the input into two files.
// Seeds: tests/camera/samples.
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "camera/calibration.h"
#include "camera/syntax.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const size_t part = bytes.find('\f');
  try {
    std::vector<mvd::Document> files{mvd::parse_document("first", bytes.substr(0, part))};
    if (part != std::string_view::npos) {
      files.push_back(mvd::parse_document("second", bytes.substr(part + 1)));
    }
    const mvd::Rig rig = mvd::rig_for(mvd::read_calibration(files, {0, 1}), {320, 240});
    double sum = rig.baseline_mm() + cv::trace(rig.rotation);
    for (const mvd::Lens& lens : rig.lenses) sum += lens.matrix.dot(lens.matrix);
    if (!std::isfinite(sum)) std::abort();
  } catch (const mvd::InvalidInput&) {
    return 0;
  }
  return 0;
}
