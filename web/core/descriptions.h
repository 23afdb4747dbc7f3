// What the page's scripts are told of an instant, as JSON. web/player/frame.js has the types.
#pragma once

#include <string>

#include "receiver/receiver.h"

namespace mvd::web {

/// Of a stream that is not ours: one view, as it is.
StreamFormat ordinary_format(int width, int height);

/// A Frame, less its samples. Those are `width` by `height`.
std::string describe_frame(const StreamFormat& format, int width, int height, bool is_shed,
                           const Remarks& remarks);
/// A Plan: all that shaders need to restore the views.
std::string describe_plan(const Recipe& recipe);
/// The ids of an instant's pictures, and the disparity that each level of a depth tile stands for.
std::string describe_pictures(const std::vector<std::shared_ptr<const Label>>& labels);

}  // namespace mvd::web
