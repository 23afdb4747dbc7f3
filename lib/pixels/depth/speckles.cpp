#include "pixels/depth/speckles.h"

#include <cstdlib>

namespace mvd {

int SpeckleFilter::root(int run) {
  while (runs_[run].parent != run) run = runs_[run].parent = runs_[runs_[run].parent].parent;
  return run;
}

void SpeckleFilter::join(int a, int b) {
  const int first = std::min(root(a), root(b));
  const int second = std::max(root(a), root(b));
  if (first == second) return;
  runs_[second].parent = first;
  runs_[first].area += runs_[second].area;
}

void SpeckleFilter::remove(Plane<int16_t> map, int16_t hole, int step, int least_area) {
  runs_.clear();
  int above = 0;  // The first run of the row above that may touch the next one of this row.
  for (int y = 0; y < map.height; ++y) {
    const int16_t* row = map.row(y);
    const int first = static_cast<int>(runs_.size());
    for (int x = 0; x < map.width;) {
      const int begin = x++;
      if (row[begin] == hole) continue;
      while (x < map.width && row[x] != hole && std::abs(row[x] - row[x - 1]) <= step) ++x;
      const int run = static_cast<int>(runs_.size());
      runs_.push_back({y, begin, x, run, x - begin});
      while (above < first && runs_[above].end <= begin) ++above;
      for (int other = above; other < first && runs_[other].begin < x; ++other) {
        const int end = std::min(x, runs_[other].end);
        int column = std::max(begin, runs_[other].begin);
        while (column < end && std::abs(row[column] - row[column - map.stride]) > step) ++column;
        if (column < end) join(run, other);
      }
    }
    above = first;
  }
  for (int run = 0; run < std::ssize(runs_); ++run) {
    const Run& own = runs_[run];
    if (runs_[root(run)].area >= least_area) continue;
    std::fill(map.row(own.y) + own.begin, map.row(own.y) + own.end, hole);
  }
}

}  // namespace mvd
