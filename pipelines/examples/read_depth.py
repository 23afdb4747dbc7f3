#!/usr/bin/python3
"""Reads a recording as numpy arrays: the views, and the left one's depth in millimetres.

    read_depth.py RECORDING.mkv

Of a pair with no maps, the sender must have known the focal length and baseline, as it does with a
calibration.
"""

import sys

import numpy as np

import mvd

if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
    sys.exit(__doc__)
try:
    for frame in mvd.Receiver(sys.argv[1]):
        if frame.depth is None:
            sys.exit("the stream has no depth, and does not state its focal length and baseline")
        print(f"{len(frame.views)} views of {frame.views[0].shape}, "
              f"median depth {np.median(frame.depth[frame.depth > 0]):.0f} mm")
except mvd.Error as error:
    sys.exit(str(error))
