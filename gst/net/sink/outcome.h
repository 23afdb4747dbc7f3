// A sink that fails must not stop the others, so it only warns. Once no sink of its pipeline is at
// work, a failure becomes the pipeline's error.
#pragma once

#include <string>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

struct Outcome {
  bool is_at_work = true;
  std::string failed{};  ///< The address, if the stream has not all reached it.

  bool operator==(const Outcome&) const = default;
};

/// Records the outcome of an mvdsink. Gives the error to post, if this was the last of its
/// pipeline's sinks at work and any has failed; else nothing.
std::string settle(GstElement* sink, const Outcome& outcome);

/// Posts the sink's end of stream, with that sequence number, once `settle` knows that it is done.
void post_end(GstElement* sink, guint32 number);

/// All in the pipeline that holds it, itself too.
std::vector<ObjectRef<GstElement>> elements_beside(GstElement* sink);

}  // namespace mvd::gst
