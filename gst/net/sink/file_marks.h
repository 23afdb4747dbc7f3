// Makes an MP4 or Matroska file say that it is stereo, what its projection is, and where it starts.
#pragma once

#include "format/container_marks.h"
#include "net/piece.h"
#include "net/side_pipeline.h"

namespace mvd::gst {

struct FileMarks {
  /// Of a keyframe: what a player that knows nothing of mvd will see. `told` is what upstream has
  /// said of the projection.
  static FileMarks of(const Piece& first, Projection told);

  /// Before it plays. The pipeline has the members "parser" and "file".
  void write_in(const SidePipeline& pipeline, FileKind kind) const;

  bool is_side_by_side = false;
  Projection projection = Projection::kFlat;
  int64_t lead = 0;  ///< By which the first picture is decoded before it is shown.
};

}  // namespace mvd::gst
